"""Networks that are laid already: from the files of pandapower and MATPOWER to a case."""
