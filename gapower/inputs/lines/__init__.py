"""The tables of lines: candidate routes, lines that are laid already, and a user's plan."""
