"""From a grid of cells to the webs that it may hold, as a matrix or as a long table."""
