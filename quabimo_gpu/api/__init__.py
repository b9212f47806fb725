"""The public functions. They check what the user gave, and call down."""
