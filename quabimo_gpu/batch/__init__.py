"""Running many searches: tasks, the store, threads and Dask."""
