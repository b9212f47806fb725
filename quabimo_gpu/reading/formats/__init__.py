"""From bytes or an object to a grid of cells, or straight to the draft of a web."""
