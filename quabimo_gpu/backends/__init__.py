"""The back ends that run the swaps. They know nothing of names or files."""
