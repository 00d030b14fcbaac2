# @package algo
name: without_rank_selection
selection: hybrid
