"""The one queue from which threads, workers and GPUs take any numbered searches."""
