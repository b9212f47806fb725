"""The settings of a search, and the config files that hold them."""
