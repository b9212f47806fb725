"""The time of `quabimo modules` on a small web: with nothing compiled, and from then on."""

import argparse
import os
import subprocess
import sys
import tempfile
from statistics import median

from bench.tools.cases import print_row, start_table, timed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("web", help="a file")
    options = parser.parse_args()

    start_table("first run, s", "later runs, s")
    command = [sys.executable, "-m", "quabimo_gpu", "modules", options.web]
    with tempfile.TemporaryDirectory() as cache:
        run = {"env": os.environ | {"NUMBA_CACHE_DIR": cache}, "capture_output": True}
        first, *later = (timed(subprocess.run, command, check=True, **run)[1] for _ in range(8))
    print_row(f"{first:.1f}", f"{median(later):.2f}")


if __name__ == "__main__":
    main()
