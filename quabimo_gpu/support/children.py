"""Starting one of the package's modules as a process of its own."""

import os
import subprocess
import sys
from typing import Any

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def start_module(name: str, **streams: Any) -> "subprocess.Popen[bytes]":
    """Unlike `multiprocessing`, this needs no guard in the user's script, and works under Dask."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", name],
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        start_new_session=True,  # Ctrl-C is for the parent
        **streams,
    )
