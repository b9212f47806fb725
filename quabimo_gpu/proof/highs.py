"""Opening HiGHS."""

from typing import Any

import highspy

SCALE = 1e4  # of the costs, so that the solver's tolerances are far below ours


def open_solver(**options: Any) -> Any:
    """A quiet solver on one thread. It minimises, so costs go in as -SCALE times Q."""
    solver: Any = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "presolve": "off", **options}.items():
        solver.setOptionValue(name, value)
    return solver
