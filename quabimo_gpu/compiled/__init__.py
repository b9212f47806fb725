"""What all numba code stands on: decorators, a safe cache, vectors and random numbers."""
