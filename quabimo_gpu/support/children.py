"""Starting one of the package's modules as a process of its own."""

import os
import subprocess
import sys
from typing import Any, BinaryIO

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def start_module(name: str, **streams: Any) -> "subprocess.Popen[bytes]":
    """Unlike `multiprocessing`, this needs no guard in the user's script, and works under Dask."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", name],
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        start_new_session=True,  # Ctrl-C is for the parent
        **streams,
    )


def take_input() -> BinaryIO:
    """In a child: its standard input, which nothing else can then reach.

    On Windows, loading a library touches that stream, and so hangs while a thread waits on it.
    """
    stream = os.fdopen(os.dup(0), "rb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return stream
