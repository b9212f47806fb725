"""Plots, in matplotlib. Importing this package does not import it."""
