"""From a file to rows of cells, whatever its format."""
