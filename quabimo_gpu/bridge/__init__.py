"""The process that serves the R package, over its standard input and output."""
