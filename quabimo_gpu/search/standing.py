"""The best partitions of a search so far, and how Q rose."""

import math
import operator
from collections.abc import Iterator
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
ALL_LADDERS = range(SHARED, SHARED + 1)
_SHARED_PARENTS = 5

Cooled = Anneals | Crossings


class StopSearch(Exception):
    """The search is over, for this reason."""


class Parent(NamedTuple):
    """The modules of the leaders, and their score."""

    score: int
    labels: Ints


class Parents(NamedTuple):
    """Of some families."""

    scores: Ints  # [family, parent]
    labels: Ints  # [family, parent, leader]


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
        # These two last until a ladder's best rises.
        self._best: tuple[Labelling, list[int]] | None = None
        self._parents: dict[range, Parents] = {}
        self.arrived: dict[int, int] = {}  # by ladder: the proposals when it reached its best
        self._running: Cooled | Job | None = None
        self._owners = range(0), 0  # of the running anneals: some ladders, and so many for each
        self._rounds = 0  # that the running ladders began with

    def run_anneals(self, work: Cooled, ladders: range, each: int = 1) -> Iterator[Cooled]:
        """Have so many anneals run for each ladder, and keep their best.

        Of those that meet the target, the first in order wins, not the first in time. The small
        anneals of crossings come first, and count only if they meet it.
        """
        self._running, self._owners, counted = work, (ladders, each), 0
        while True:
            yield work
            scores, spent, targets = reports = work.reports()
            number = len(scores)
            if self.target < NO_TARGET:
                number = [*map(operator.ge, scores, targets), True].index(True)
            self._count(work, reports, counted, counted := number)
            if number == len(scores):
                break
            if self._meets_target(parent := Parent(scores[number], work.labels_of(number))):
                self.proposals += spent[number]
                self._win(ladders[number // each % len(ladders)], parent)
            work.repeat(number, parent.score + 1)
        self._running = None

    def _count(self, work: Cooled, reports: Reports, counted: int, end: int) -> None:
        (scores, spent, _), (ladders, each) = reports, self._owners
        first = len(scores) - each * len(ladders)
        for ladder in ladders:
            best = self._score_of(ladder)
            if max(scores[first : first + each]) > best:
                for number in range(max(first, counted), min(first + each, end)):
                    if scores[number] > best:
                        self.proposals += sum(spent[counted : (counted := number + 1)])
                        self.offer(ladder, Parent(best := scores[number], work.labels_of(number)))
            first += each
        self.proposals += sum(spent[counted:end])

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
            rounds = sum(work.ladders["round"].tolist()) - self._rounds * len(work.ladders)
            self.proposals += rounds * work.rungs * work.round_steps
            for number, score in enumerate(work.scores.tolist()):
                if score > self._score_of(number):
                    self.offer(number, Parent(score, work.labels[number]))
        elif work:
            reports = work.reports()
            self._count(work, reports, 0, len(reports.scores))

    def _score_of(self, ladder: int) -> int:
        return self.bests[ladder].score if ladder in self.bests else UNSEEN

    def _win(self, ladder: int, parent: Parent) -> None:
        self._running = None
        self.offer(ladder, parent)
        raise StopSearch("target")

    def offer(self, ladder: int, parent: Parent) -> None:
        """Keep a partition if it is its ladder's best."""
        if ladder not in self.bests or parent.score > self.bests[ladder].score:
            self.bests[ladder] = Parent(parent.score, parent.labels.copy())
            self.arrived[ladder], self._best = self.proposals, None
            self._parents.clear()
        if parent.score > self.score:
            self.score = parent.score
            least = self._settings.tolerance * self._problem.scale + self._problem.rounding / 16
            if not self.rises or parent.score > self.rises[-1][1] + least:
                self.found = self.proposals
                self.rises.append((self.proposals, parent.score))

    def parents(self, ladders: range) -> Parents:
        """Each ladder's best; or for ALL_LADDERS one family, of the few best of all."""
        if ladders not in self._parents:
            if ladders == ALL_LADDERS:
                bests = [parent for _, parent in sorted(self.bests.items())]
                bests = sorted(bests, key=lambda parent: -parent.score)[:_SHARED_PARENTS]
            else:
                bests = [self.bests[number] for number in ladders]
            (scores, labels), shape = zip(*bests, strict=True), (len(ladders), -1)
            self._parents[ladders] = Parents(
                np.array(scores, np.int32).reshape(shape),
                np.array(labels).reshape(*shape, self._problem.leaders),
            )
        return self._parents[ladders]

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
        if self._best is None or self._is_crowded():
            self._best = self._judge(hurry)
        return self._best

    def _judge(self, hurry: bool) -> tuple[Labelling, list[int]]:
        close = {n: p for n, p in sorted(self.bests.items()) if p.score >= self.score - self.slack}
        if not close:
            apart = np.arange(self._problem.leaders, dtype=np.int32)
            return finish(self._problem, apart, hurry), []
        finished = {number: self._finish(parent, hurry) for number, parent in close.items()}
        best = max(finished.values(), key=lambda labelling: labelling.q)
        reach = best.q - max(self._settings.tolerance, 1e-14)
        return best, [n for n, each in finished.items() if each.q >= reach and n != SHARED]

    def _is_crowded(self) -> bool:
        return len(self._finished) > 2 * len(self.bests) + 8

    def _finish(self, parent: Parent, hurry: bool = False) -> Labelling:
        if parent.score not in self._finished:
            if self._is_crowded():
                del self._finished[min(self._finished)]
            self._finished[parent.score] = finish(self._problem, parent.labels, hurry)
        return self._finished[parent.score]
