# @package algo
name: without_budget_cooling
cooling: 0.999
