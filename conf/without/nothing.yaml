# @package algo
{}
