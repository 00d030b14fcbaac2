# @package algo
name: without_best_survival
survival: children
