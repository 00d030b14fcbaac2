# @package algo
name: without_exchange
mutation: redraw
