"""One replica: its state, its dendrogram, and the swaps that change it."""
