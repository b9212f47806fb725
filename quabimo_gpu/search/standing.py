"""The best partitions of a search so far, and how Q rose."""

import math
import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from quabimo_gpu.search.anneals import Anneals, Reports
from quabimo_gpu.search.crossing import Crossings
from quabimo_gpu.search.finish import finish
from quabimo_gpu.search.job import Job
from quabimo_gpu.search.ladder import NO_TARGET
from quabimo_gpu.search.problem import Problem
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.search.state import UNSEEN, Ints
from quabimo_gpu.webs.links import Labelling

SHARED = -1  # in place of a ladder's number: the best from crossing the ladders with each other

Cooled = Anneals | Crossings


class StopSearch(Exception):
    """The search is over, for this reason."""


class Parent(NamedTuple):
    """The modules of the leaders, and their score."""

    score: int
    labels: Ints


class Standing:
    """What the ladders found on their own stays apart from what they found together."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self.slack = min(problem.rounding + int(settings.tolerance * problem.scale), NO_TARGET)
        self.target = NO_TARGET  # the least score that might mean `target_q`
        if settings.target_q is not None:
            wanted = (settings.target_q - problem.q_of(0)) * problem.scale
            self.target = max(0, min(math.floor(wanted) - self.slack, NO_TARGET))
        self.bests: dict[int, Parent] = {}  # by ladder
        self.score = UNSEEN
        self.proposals = 0
        self.found = 0  # the proposals by the last rise that counts
        self.rises: list[tuple[int, int]] = []  # proposals and score
        self._finished: dict[int, Labelling] = {}  # by score
        self.arrived: dict[int, int] = {}  # by ladder: the proposals when it reached its best
        self._running: Cooled | Job | None = None
        self._owners: Sequence[int] = ()  # the ladder of each running anneal
        self._rounds = 0  # that the running ladders began with

    def run_anneals(self, work: Cooled, owners: Sequence[int]) -> Iterator[Cooled]:
        """Have some ladders' anneals run, and keep their best.

        Of those that meet the target, the first in order wins, not the first in time. The small
        anneals of crossings come first, and count only if they meet it.
        """
        self._running, self._owners, counted = work, owners, 0
        while True:
            yield work
            scores, spent, targets = reports = work.reports()
            reached = list(map(operator.ge, scores, targets))
            number = reached.index(True) if True in reached else len(scores)
            self._count(work, reports, range(counted, counted := number))
            if number == len(scores):
                break
            if self._meets_target(parent := Parent(scores[number], work.labels_of(number))):
                self.proposals += spent[number]
                self._win(owners[number % len(owners)], parent)
            work.repeat(number, parent.score + 1)
        self._running = None

    def _count(self, work: Cooled, reports: Reports, numbers: Iterable[int]) -> None:
        (scores, spent, _), owners, bests = reports, self._owners, self.bests
        small = len(scores) - len(owners)
        for number in numbers:
            self.proposals += spent[number]
            if number >= small:
                best = bests.get(owner := owners[number - small])
                if scores[number] > (best.score if best else UNSEEN):
                    self.offer(owner, Parent(scores[number], work.labels_of(number)))

    def run_ladders(self, job: Job) -> Iterator[Job]:
        """Likewise, for the ladders' rounds up to the job's `until`."""
        self._running, ladders = job, job.ladders
        self._rounds = before = ladders["round"].item(0)
        yield job
        while len(paused := (ladders["best"] >= ladders["target"]).nonzero()[0]):
            number = int(paused[0])
            parent = Parent(job.scores.item(number), job.labels[number])
            if self._meets_target(parent):
                rounds = number * (job.until - before) + ladders["round"].item(number) - before
                self.proposals += rounds * job.rungs * job.round_steps
                self._win(number, parent)
            ladders["target"][number] = parent.score + 1
            yield job
        self.settle()

    def settle(self) -> None:
        """Keep what the work that is under way has found so far."""
        work, self._running = self._running, None
        if isinstance(work, Job):
            rounds = int((work.ladders["round"] - self._rounds).sum())
            self.proposals += rounds * work.rungs * work.round_steps
            for number, score in enumerate(work.scores.tolist()):
                if score > UNSEEN:
                    self.offer(number, Parent(score, work.labels[number]))
        elif work:
            reports = work.reports()
            self._count(work, reports, [n for n, s in enumerate(reports.scores) if s > UNSEEN])

    def _win(self, ladder: int, parent: Parent) -> None:
        self._running = None
        self.offer(ladder, parent)
        raise StopSearch("target")

    def offer(self, ladder: int, parent: Parent) -> None:
        """Keep a partition if it is its ladder's best."""
        if ladder not in self.bests or parent.score > self.bests[ladder].score:
            self.bests[ladder] = Parent(parent.score, parent.labels.copy())
            self.arrived[ladder] = self.proposals
        if parent.score > self.score:
            self.score = parent.score
            least = self._settings.tolerance * self._problem.scale + self._problem.rounding / 16
            if not self.rises or parent.score > self.rises[-1][1] + least:
                self.found = self.proposals
                self.rises.append((self.proposals, parent.score))

    def _meets_target(self, parent: Parent) -> bool:
        """Rounding may bring a score there and not its Q."""
        wanted = self._settings.target_q
        if wanted is None or parent.score < self.target:
            return False
        return self._finish(parent).q >= wanted - self._settings.tolerance

    def best(self, hurry: bool = False) -> tuple[Labelling, list[int]]:
        """The best partition, and the ladders that reached it on their own.

        Float64 decides between scores that rounding cannot.
        """
        close = {n: p for n, p in sorted(self.bests.items()) if p.score >= self.score - self.slack}
        if not close:
            apart = np.arange(self._problem.leaders, dtype=np.int32)
            return finish(self._problem, apart, hurry), []
        finished = {number: self._finish(parent, hurry) for number, parent in close.items()}
        best = max(finished.values(), key=lambda labelling: labelling.q)
        reach = best.q - max(self._settings.tolerance, 1e-14)
        return best, [n for n, each in finished.items() if each.q >= reach and n != SHARED]

    def _finish(self, parent: Parent, hurry: bool = False) -> Labelling:
        if parent.score not in self._finished:
            if len(self._finished) > 2 * len(self.bests) + 8:
                del self._finished[min(self._finished)]
            self._finished[parent.score] = finish(self._problem, parent.labels, hurry)
        return self._finished[parent.score]
