"""`certify`: from a result to a bound on the Q of its web."""

import dataclasses
import time
from typing import Any

import numpy as np

from quabimo_gpu.api.compute import as_result
from quabimo_gpu.methods.nested import add_nested
from quabimo_gpu.proof.process import run_in_process
from quabimo_gpu.proof.task import TOLERANCE, ProofTask
from quabimo_gpu.results.bound import Bound, Proof
from quabimo_gpu.results.module_web import REPLACED, ModuleWeb
from quabimo_gpu.search.problem.finish import finish
from quabimo_gpu.search.problem.posing import Problem, pose
from quabimo_gpu.support import checks
from quabimo_gpu.support.errors import Interrupted
from quabimo_gpu.support.progress import Progress, Reporter
from quabimo_gpu.webs.links import barber_q, links_of

MAX_PAIRS = 1_000_000  # leaders times followers; bounds the memory


def certify(mod: Any, time_limit: float = 60, *, progress: Progress = None) -> Proof[ModuleWeb]:
    """Bound the Q of any partition of the result's web, and prove it optimal if possible.

    Args:
        mod: a result, its file or folder, or a web to search first.
        time_limit: in seconds, not counting compilation. It then returns the best bound so far.
        progress: as for `compute_modules`.

    Returns:
        A Proof, with `optimal`, `upper_bound`, `gap` and `best`. The bound is also recorded in
        `mod` and in `best`, and is saved with them.

    Raises:
        Interrupted: on Ctrl-C, with `best` as its `result`.

    >>> import quabimo_gpu as qb
    >>> proof = qb.certify(qb.compute_modules([[4, 1, 0], [2, 3, 0], [0, 1, 5]], seed=1))
    >>> proof.optimal, round(proof.upper_bound, 4)
    (True, 0.418)
    """
    time_limit, mod = checks.positive("time_limit", time_limit), as_result(mod)
    reporter = Reporter(progress, " s")
    problem = pose(links_of(mod.web.matrix))
    start = time.time()
    task = pose_task(mod, problem, start + time_limit)

    def waiting() -> None:
        if reporter.is_due():
            reporter.report(int(time.time() - start), round(time_limit), task.q)

    failure, reason = "", "too_large"
    try:
        if task.gains.size and not task.is_proved:
            failure = run_in_process(task, waiting)
            reason = "time_limit" if time.time() >= task.deadline else "exhausted"
    except KeyboardInterrupt:
        reason = "interrupted"
    finally:
        reporter.close()

    best = _improved(mod, problem, task)
    if task.bound < best.q - TOLERANCE:
        raise RuntimeError(f"the bound {task.bound} is below Q = {best.q}; please report this web")
    end = "proved" if task.bound <= best.q + TOLERANCE else "failed" if failure else reason
    bound = Bound(max(task.bound, best.q), TOLERANCE, time.time() - start, end)
    if end == "failed":
        best.notices.append(f"warning: the solver failed ({failure}); its bound so far holds")
    for result in (mod, best):
        if result.bound is None or bound.upper_bound <= result.bound.upper_bound + TOLERANCE:
            object.__setattr__(result, "bound", bound)
    if reason == "interrupted":
        raise Interrupted(best)
    return Proof(barber_q(problem.links, mod.row_labels, mod.col_labels), best, *bound)


def pose_task(mod: ModuleWeb, problem: Problem, deadline: float) -> ProofTask:
    """The reduced web in float64. Its gains are empty if it is too large."""
    links, reduction, matrix = problem.links, problem.reduction, mod.web.matrix
    leaders, followers = reduction.leaders, reduction.followers
    gains = np.zeros((0, 0))
    if 0 < len(leaders) * len(followers) <= MAX_PAIRS:
        ends = reduction.place[reduction.first[[links.rows, links.shape[0] + links.cols]]]
        ends = ends if leaders[0] < links.shape[0] else ends[::-1]
        kept = ends[0] >= 0
        gains = -np.outer(reduction.mass[leaders], reduction.mass[followers])
        np.add.at(gains, tuple(ends[:, kept]), links.weights[kept] / links.weights.sum())
    weights = matrix[links.rows, links.cols]
    counts = weights.max() < 1e6 and not (weights % 1).any()
    task = ProofTask(
        gains=gains,
        settled_q=reduction.settled_q,
        step=1 / float(weights.sum()) ** 2 if counts else 0.0,
        deadline=deadline,
        labels=np.unique(np.r_[mod.row_labels, mod.col_labels][leaders], return_inverse=True)[1],
        q=barber_q(links, mod.row_labels, mod.col_labels),
        bound=1.0,
    )
    task.tighten(reduction.settled_q + problem.positive)
    return task


def _improved(mod: ModuleWeb, problem: Problem, task: ProofTask) -> ModuleWeb:
    found = finish(problem, task.labels.astype(np.int32))
    given = barber_q(problem.links, mod.row_labels, mod.col_labels)
    if found.q <= given + 1e-12:
        return mod
    notice = f"{REPLACED} the search's partition, whose Q was {given:.9f}, with a better one"
    best = dataclasses.replace(
        mod, **found._asdict(), nested=(), ladders_agreeing=0, notices=[*mod.notices, notice]
    )
    return add_nested(best, False) if mod.settings.deep else best
