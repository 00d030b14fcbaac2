"""From rows of cells to named columns in known units."""
