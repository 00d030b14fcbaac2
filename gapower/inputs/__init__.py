"""Reading users' files: from bytes to cells, from cells to named columns, and from those to a case or a plan."""
