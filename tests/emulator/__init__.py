"""Runs the real kernel source with no GPU. It shows logic, not speed or a GPU's memory model."""
