# @package algo
name: without_voltage_sizing
conductors: economic
