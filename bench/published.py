"""Our implementations of the published methods, beside the figures that Beckett published."""

import argparse
from statistics import median

import quabimo_gpu as qb
from bench.tools.cases import add_case_options, load_cases, print_row, start_table

LISTED_TO = 5e-7  # the published values have six decimals


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_case_options(parser)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()

    start_table(
        *("web", "our Beckett, median", "published median"),
        *("our DormannStrauss, best", "published median"),
    )
    leads = []
    for case in load_cases(options):
        if case.listed.get("dirtlpa_median"):
            beckett, annealed = (
                [qb.compute_modules(case.web, method, seed=n + 1).q for n in range(options.seeds)]
                for method in ("Beckett", "DormannStrauss")
            )
            row = median(beckett), float(case.listed["dirtlpa_median"])
            row += max(annealed), float(case.listed["quabimo_median"])
            leads.append((row[0] - row[1], row[2] - row[3]))
            print_row(case.name, *(f"{q:.6f}" for q in row))
    print()
    for method, lead in zip(("Beckett", "DormannStrauss"), zip(*leads, strict=True), strict=False):
        level = sum(each >= -LISTED_TO for each in lead)
        print(
            f"{method}: at or above on {level} of {len(lead)}; "
            f"ahead by {min(lead):.4f} to {max(lead):.4f}"
        )


if __name__ == "__main__":
    main()
