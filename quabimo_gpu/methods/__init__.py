"""The methods of `compute_modules`: each takes a web and settings to a result."""
