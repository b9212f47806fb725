"""Running a function in a fresh process, to learn its peak memory."""

import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def peak_megabytes() -> float:
    """Of this process, on Linux. `getrusage` would include the parent's peak."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6


def _call(function, arguments):
    return function(*arguments), peak_megabytes()


def in_fresh_process(function, *arguments):
    """What the call returns, and the peak megabytes of the whole process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_call, function, arguments).result()
