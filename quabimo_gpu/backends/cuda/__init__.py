"""The CUDA back end: one replica to a thread block. Only `device` and `stream` touch CuPy."""
