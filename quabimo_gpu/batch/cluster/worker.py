"""What a Slurm job runs: a check of its installation, and then Dask's workers."""

import sys

from quabimo_gpu.backends.warm_up import warm_up
from quabimo_gpu.version import __version__


def main(version: str, *arguments: str) -> None:
    """`version` is the client's."""
    if version != __version__:
        sys.exit(f"{sys.executable} has quabimo-gpu {__version__}, but the run has {version}")
    from distributed.cli import dask_worker

    warm_up()  # once, and not in each of the job's processes
    dask_worker.main(list(arguments))


if __name__ == "__main__":
    main(*sys.argv[1:])
