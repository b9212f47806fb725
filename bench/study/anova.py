"""The tables of sums of squares, beside the paper's."""

import itertools

import numpy as np
import pandas as pd

from bench.tools.cases import print_row

FACTORS = ("noise", "size", "fill", "modules", "information")

# Dormann & Strauss's sums of squares: the factors in the order above, then other terms.
PAPER = {
    ("q", "all"): (
        (17.78, 38.24, 1.06, 6.02, 11.65),
        "noise:size 0.30 noise:modules 2.01 size:fill 0.57 size:modules 0.42 "
        "size:information 4.27 residuals 28.37",
    ),
    ("accuracy", "all"): (
        (7.59, 0.24, 0.74, 2.30, 2.60),
        "noise:size 0.35 noise:fill 0.62 noise:modules 0.46 noise:information 2.33 size:fill 0.24 "
        "size:modules 1.32 size:information 1.81 modules:information 0.87 residuals 41.86",
    ),
    ("q", "weighted"): (
        (7.56, 33.64, 0.59, 3.76),
        "noise:size 0.40 noise:modules 0.55 size:fill 0.23 size:modules 0.12 residuals 10.48",
    ),
    ("accuracy", "weighted"): (
        (0.74, 1.65, 0.84, 0.18),
        "noise:size 1.95 noise:fill 0.14 noise:modules 0.11 size:fill 0.32 size:modules 0.17 "
        "residuals 14.80",
    ),
    ("sensitivity", "weighted"): (
        (8.48, 3.34, 0.46, 3.01),
        "noise:size 0.27 noise:fill 0.65 size:fill 0.81 residuals 24.75",
    ),
    ("specificity", "weighted"): ((5.84, 11.73, 0.48, 0.24), "residuals 15.44"),
}


def sums_of_squares(rows: pd.DataFrame, measure: str) -> dict[str, float]:
    """Sequential, for the factors and then their pairs. Noise is continuous, as in the paper."""
    rows = rows.dropna(subset=measure)
    terms = {
        name: rows[name].to_numpy() if name == "noise" else pd.factorize(rows[name])[0]
        for name in FACTORS
        if rows[name].nunique() > 1
    }
    terms |= {f"{a}:{b}": terms[a] * terms[b] for a, b in itertools.combinations(terms, 2)}
    basis = np.linalg.qr(np.column_stack([np.ones(len(rows)), *terms.values()]))[0]
    values = rows[measure].to_numpy()
    effects = values @ basis
    residuals = ((values - basis @ effects) ** 2).sum()
    return {**dict(zip(terms, effects[1:] ** 2, strict=True)), "residuals": residuals}


def print_table(rows: pd.DataFrame) -> None:
    """A column for each of the paper's tables, with its values in brackets."""
    columns = []
    for (measure, which), (main, others) in PAPER.items():
        theirs = {name: f"{value:.2f}" for name, value in zip(FACTORS, main, strict=False)}
        theirs |= zip(others.split()[::2], others.split()[1::2], strict=True)
        ours = sums_of_squares(rows if which == "all" else rows[rows.information == which], measure)
        columns.append(
            {
                term: f"{value:.2f}" + (f" ({theirs[term]})" if term in theirs else "")
                for term, value in ours.items()
            }
        )
    print_row("term", *(f"{measure.capitalize()}, {which}" for measure, which in PAPER))
    print_row(*["---"] * (len(PAPER) + 1))
    for term in columns[0]:
        print_row(term, *(column.get(term, "") for column in columns))
