# @package algo
name: without_decoding
conductors: genes
