"""The host controller: it leads the ladders of any back end to the best Q, and stops them.

Ladders run on their own for an epoch of some rounds, and then the controller looks at them all.
The length of an epoch follows from counts alone, so threads and back ends cannot change the result.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from quabimo_gpu.search.course import Course
from quabimo_gpu.search.finish import finish
from quabimo_gpu.search.ladder import LADDER, NO_TARGET, start_ladders
from quabimo_gpu.search.problem import Problem
from quabimo_gpu.search.protocol import UNSEEN, Backend, Job, step_cost
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.search.state import lay_out
from quabimo_gpu.search.stopping import Standing, StoppingRule
from quabimo_gpu.webs.links import Labelling

# In nanoseconds of one core. They keep Ctrl-C quick, and a GPU launch far from the watchdog.
_LONGEST_ROUND = 4_000_000  # of one replica
_LONGEST_EPOCH = 40_000_000  # of one ladder
_FEWEST_ROUND_STEPS = 24
_FIRST_HOT = 0.06  # times the positive gains, over the leaders


class Outcome(NamedTuple):
    """What a search found."""

    partition: Labelling
    agreeing: int  # ladders that reached its Q
    proposals: int
    course: Course


def default_rungs(problem: Problem) -> int:
    """Scores fluctuate with the root of the web's size, and so the rungs must multiply.

    On the largest webs no affordable number would exchange, and fewer get more rounds each.
    """
    return 8 if problem.is_large else min(16, max(6, round(0.8 * math.sqrt(problem.leaders))))


class Search:
    """The controller's account of one web. `settings` needs a seed, ladders and sweeps."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        assert settings.seed is not None
        assert settings.ladders is not None
        assert settings.sweeps is not None
        rungs = settings.rungs or default_rungs(problem)
        self.problem = problem
        self.settings = settings if settings.rungs else settings.updated({"rungs": rungs})
        self.stop_reason = "" if problem.leaders else "solved"

        leaders = max(problem.leaders, 1)
        round_steps = min(settings.sweeps * leaders, _LONGEST_ROUND // step_cost(problem.width))
        round_steps = max(round_steps, _FEWEST_ROUND_STEPS)
        self._ladder_steps = rungs * round_steps
        self._epoch = max(1, _LONGEST_EPOCH // (self._ladder_steps * step_cost(problem.width)))
        self._rule = StoppingRule(self.settings, problem, round_steps)
        self._slack = min(problem.rounding + int(settings.tolerance * problem.scale), NO_TARGET)

        ladders = np.zeros(settings.ladders, LADDER)
        hot = math.frexp(_FIRST_HOT * problem.positive * problem.scale / leaders)
        heat = hot[1] + 2 * (hot[0] - 1)  # log2, near enough, and the same on every machine
        start_ladders(ladders, rungs, settings.seed, heat, self._slack, self._target_score())
        layout = lay_out(problem.leaders, problem.width, round_steps)
        self.job = Job(layout, problem, settings.seed, ladders, self._slack)

        self._standing = Standing(0, 0, 0)
        self._gain = UNSEEN - self._slack  # the best score when it last rose by more than the slack
        self._steps: list[tuple[int, int]] = []  # round and score of each rise
        self._winner: tuple[int, Labelling] | None = None  # the ladder that met the target
        self._plan()

    @property
    def has_result(self) -> bool:
        """Whether there is a partition to report yet."""
        return self.stop_reason == "solved" or bool(self.job.scores.max() > UNSEEN)

    @property
    def best_q(self) -> float:
        """The best Q so far, before the finish."""
        return self.problem.q_of(max(0, int(self.job.scores.max())))

    @property
    def proposals(self) -> int:
        """Proposals so far. Ladders after the winner count only to the last whole epoch."""
        rounds = self.job.ladders["round"].tolist()
        counted = self._winner[0] + 1 if self._winner else len(rounds)
        behind = (len(rounds) - counted) * self._standing.rounds
        return (sum(rounds[:counted]) + behind) * self._ladder_steps

    def review(self) -> None:
        """After an epoch: stop, or plan the next."""
        if self.settings.target_q is not None and self._check_target(self.settings.target_q):
            return
        ladders = self.job.ladders
        bests, found = ladders["best"], self._standing.found
        best = int(bests.max())
        agree = bests >= best - self._slack
        if best > self._gain + self._slack:
            found = max(int(ladders["gain_round"][agree].min()), self._standing.rounds + 1)
            self._gain = best
            self._steps.append((found, best))
        self._standing = Standing(self.job.until, found, int(np.count_nonzero(agree)))
        last_round, reason = self._rule.last_round(self._standing)
        if self.job.until >= last_round:
            self.stop_reason = reason
        else:
            self._plan()

    def outcome(self) -> Outcome:
        """Finish the best partition. Float64 decides between ladders that rounding cannot."""
        job = self.job
        if self._winner:
            (number, partition), agreeing = self._winner, 1
        elif not self.problem.leaders:
            number, partition, agreeing = 0, finish(self.problem, job.labels[0]), 0
        else:
            scores = job.scores.tolist()
            least = max(max(scores) - self._slack, 0)
            # One ladder stands for all those of equal score.
            firsts = sorted({scores.index(score) for score in set(scores) if score >= least})
            finished = {first: finish(self.problem, job.labels[first]) for first in firsts}
            number = max(finished, key=lambda first: finished[first].q)
            partition = finished[number]
            reach = partition.q - max(self.settings.tolerance, 1e-14)
            agreeing = sum(scores.count(scores[n]) for n in firsts if finished[n].q >= reach)
        return Outcome(partition, agreeing, self.proposals, self._course(number, partition.q))

    def _plan(self) -> None:
        self.job.until = min(self._rule.next_look(self._standing), self.job.until + self._epoch)

    def _target_score(self) -> int:
        """The least score that might mean `target_q`."""
        if self.settings.target_q is None:
            return NO_TARGET
        wanted = self.settings.target_q - self.problem.q_of(0)
        return max(0, min(math.floor(wanted * self.problem.scale) - self._slack, NO_TARGET))

    def _check_target(self, target_q: float) -> bool:
        """Whether a ladder cut the epoch short. The first in order wins, not the first in time."""
        ladders = self.job.ladders
        paused = (ladders["best"] >= ladders["target"]).nonzero()[0]
        if not len(paused):
            return False
        number = int(paused[0])
        partition = finish(self.problem, self.job.labels[number])
        if partition.q >= target_q - self.settings.tolerance:
            self._winner, self.stop_reason = (number, partition), "target"
        else:
            # Only rounding brought it there. The same epoch goes on.
            ladders["target"][number] = ladders["best"][number] + 1
        return True

    def _course(self, number: int, q: float) -> Course:
        ladder, problem = self.job.ladders[number], self.problem
        per_round = len(self.job.ladders) * self._ladder_steps
        rungs = int(ladder["rungs"]) if ladder["stage_start"] else 0
        # The controller looks seldom, so the ladders' own records fill in the early rise.
        found = self._steps[-1][0] if self._steps else 1
        early = self.job.ladders["history"][:, : (found - 1).bit_length()].max(0).tolist()
        rises: list[tuple[int, int]] = []
        for rise in sorted([(1 << at, score) for at, score in enumerate(early)] + self._steps):
            rises += [rise] * (not rises or rise[1] > rises[-1][1])
        return Course(
            proposals=[rounds * per_round for rounds, _ in rises] + [self.proposals],
            best_q=[min(problem.q_of(score), q) for _, score in rises] + [q],
            temperatures=(ladder["measured"][:rungs] / problem.scale).tolist(),
            exchange_rates=ladder["rate"][: max(rungs - 1, 0)].tolist(),
        )


def run_searches(
    searches: Sequence[Search], backend: Backend, carry_on: Callable[[], bool]
) -> None:
    """Run the searches to their ends, or until `carry_on` says False; it must then keep to that."""
    while running := [search for search in searches if not search.stop_reason]:
        backend.advance([search.job for search in running], carry_on)
        if not carry_on():
            return
        for search in running:
            search.review()
