"""Where tasks run: threads, Dask workers, Slurm jobs, and the parts of an array."""
