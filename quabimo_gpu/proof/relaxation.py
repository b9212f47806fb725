"""Variables from 0 to 1 under a changing set of cuts, solved again from the last basis."""

import numpy as np

from quabimo_gpu.proof.cuts import Cuts
from quabimo_gpu.proof.highs import SCALE, open_solver
from quabimo_gpu.webs.links import Floats

_IDLE_SOLVES = 4  # a cut that has been slack for so long is dropped


class Relaxation:
    """Maximises `costs @ values`."""

    def __init__(self, costs: Floats) -> None:
        self.values = (costs > 0).astype(float)
        self._costs, count = costs, len(costs)
        self._rows, self._variables = np.zeros((2, 0), np.int32)
        self._coefficients, self._limits, self._idle = np.zeros((3, 0))
        self._solver = open_solver(dual_feasibility_tolerance=1e-9)
        self._solver.addVars(count, np.zeros(count), np.ones(count))
        self._solver.changeColsCost(count, np.arange(count, dtype=np.int32), -SCALE * costs)

    @property
    def size(self) -> int:
        """The number of cuts."""
        return len(self._limits)

    def add(self, cuts: Cuts) -> None:
        """Add cuts."""
        rows, places = cuts.coefficients.nonzero()
        variables = cuts.variables[rows, places].astype(np.int32)
        values, limits = cuts.coefficients[rows, places] * 1.0, cuts.limits * 1.0
        starts = rows.searchsorted(np.arange(len(limits))).astype(np.int32)
        unbounded = np.full(len(limits), -np.inf)
        self._solver.addRows(len(limits), unbounded, limits, len(rows), starts, variables, values)
        self._rows = np.append(self._rows, rows + self.size)
        self._variables = np.append(self._variables, variables)
        self._coefficients = np.append(self._coefficients, values)
        self._limits = np.append(self._limits, limits)
        self._idle = np.append(self._idle, np.zeros(len(limits)))

    def solve(self, seconds: float) -> float:
        """An upper bound, even if the time runs out.

        Any multipliers of 0 or more give one, so it does not rest on the solver being right.
        """
        self._solver.setOptionValue("time_limit", self._solver.getRunTime() + seconds)
        self._solver.run()
        solution = self._solver.getSolution()
        if not solution.dual_valid:
            return float(self._costs.clip(0).sum())
        self.values = np.array(solution.col_value).clip(0, 1)
        duals = np.maximum(-np.array(solution.row_dual), 0) / SCALE
        charges = self._coefficients * duals[self._rows]
        reduced = self._costs - np.bincount(self._variables, charges, len(self._costs))
        bound = float(duals @ self._limits + reduced.clip(0).sum())
        slack = np.array(solution.row_value) < self._limits - 1e-6
        self._idle = np.where(slack, self._idle + 1, 0)
        self._drop_idle()
        return bound

    def _drop_idle(self) -> None:
        kept = self._idle < _IDLE_SOLVES
        dropped, terms = np.flatnonzero(~kept).astype(np.int32), kept[self._rows]
        self._solver.deleteRows(len(dropped), dropped)
        self._rows = (kept.cumsum() - 1)[self._rows[terms]]
        self._variables, self._coefficients = self._variables[terms], self._coefficients[terms]
        self._limits, self._idle = self._limits[kept], self._idle[kept]
