"""Run the paper's simulation study, or go on with it, and report."""

import argparse
from pathlib import Path

import pandas as pd

from bench.study import anova, trials
from bench.study.figure import save_figure
from bench.tools.cases import REACHED, print_row, start_table, timed
from quabimo_gpu.support.cores import usable_cores

MEASURES = ["q", "accuracy", "sensitivity", "specificity"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("study"), help="a folder to resume from")
    parser.add_argument("--small", action="store_true", help="48 small webs in place of 840")
    parser.add_argument("--workers", type=int, default=usable_cores())
    options = parser.parse_args()

    options.out.mkdir(parents=True, exist_ok=True)
    start_table("webs", "Q", *MEASURES[1:])
    (listed, new), seconds = timed(
        trials.run, trials.design(options.small), options.out / "trials.jsonl", options.workers
    )
    rows = pd.DataFrame(listed)
    weighted = rows[rows.information == "weighted"]
    for part, factors in (
        (rows, ["information", "size"]),
        *((weighted, ["information", name]) for name in ("fill", "modules", "noise")),
    ):
        for levels, means in part.groupby(factors, sort=False)[MEASURES].mean().iterrows():
            cells = ("" if pd.isna(mean) else f"{mean:.3f}" for mean in means)
            print_row(f"{levels[0]}, {factors[1]} {levels[1]}", *cells)
    print("\nSums of squares (the paper's):\n")
    anova.print_table(rows)
    save_figure(rows, options.out / "study.png")

    print(f"\n{new} of {len(rows)} searches were run now, in {seconds:.0f} s")
    for name, column in (("the planted partition", "planted_q"), ("leidenalg", "leiden_q")):
        lead = rows.q - rows[column]
        print(
            f"Q is at least that of {name} on {(lead > -REACHED).sum()} of {len(rows)}, "
            f"and higher on {(lead > REACHED).sum()}"
        )


if __name__ == "__main__":
    main()
