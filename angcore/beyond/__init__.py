"""Beyond the paper: thin layers over its three steps. Nothing else in the core imports them."""
