"""The time and memory of reading a file as it grows, beside pandas on the same file."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import quabimo_gpu as qb
from bench.tools.cases import print_row, start_table, timed
from bench.tools.memory import in_fresh_process, peak_megabytes


def read(path: Path) -> tuple[int, float, float]:
    """The links, the seconds, and the megabytes that the process had before."""
    read_web, before = qb.read_web, peak_megabytes()
    web, seconds = timed(read_web, path)
    return np.count_nonzero(web.matrix), seconds, before


def main() -> None:
    import pandas as pd

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[250, 500, 1000])
    options = parser.parse_args()

    start_table("web", "layout", "file, MB", "links read", "seconds", "times pandas", "memory, MB")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "web.csv")
        for layout in ("matrix", "long"):
            for rows in options.rows:
                frame = qb.simulate_web(rows, 4 * rows, 10, noise=0.3, seed=1).to_frame()
                if layout == "long":
                    frame = frame.stack().rename_axis(["plant", "visitor"]).rename("visits")
                    frame = frame[frame > 0]
                frame.astype(int).to_csv(path)
                (links, seconds, before), peak = in_fresh_process(read, path)
                print_row(
                    *(f"{rows}x{4 * rows}", layout, f"{path.stat().st_size / 1e6:.1f}", links),
                    *(f"{seconds:.2f}", f"{seconds / timed(pd.read_csv, path)[1]:.1f}"),
                    f"{peak - before:.0f}",
                )


if __name__ == "__main__":
    main()
