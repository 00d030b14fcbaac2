# @package algo
name: without_grown_start
start: random
