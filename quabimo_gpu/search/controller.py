"""What one search decides: its broods, the length of its seasons, and when to stop.

Only counts decide. The main loop, which asks, is in `cohort`.
"""

import functools
from typing import NamedTuple

import numpy as np

from quabimo_gpu.search.breeding.breeder import (
    MOST_ANNEALS,
    Brood,
    allows_volleys,
    mixed_brood,
    reheated_brood,
    search_brood,
    volley_brood,
)
from quabimo_gpu.search.course import Course
from quabimo_gpu.search.merits import Merits
from quabimo_gpu.search.problem.posing import Problem
from quabimo_gpu.search.replica.state import UNSEEN, Ints
from quabimo_gpu.search.standing import Standing
from quabimo_gpu.search.stopping import StoppingRule
from quabimo_gpu.search.tempering.job import Job, default_rungs
from quabimo_gpu.settings.values import MAX_LADDERS, Settings
from quabimo_gpu.webs.links import Labelling

_FIRST_ROUNDS, _MOST_ROUNDS = 8, 1024  # of a season
_REHEAT_EVERY = 4  # seasons, at least
_RUGGED = 0.55  # the share of the leaders on which parents disagree
# Nanoseconds of a ladder's rounds in a season: enough to outweigh the controller's work.
_SHORTEST_SEASON, _LONGEST_SEASON = 1_500_000, 200_000_000


class Outcome(NamedTuple):
    """What a search found."""

    partition: Labelling
    agreeing: int  # ladders that reached its Q on their own
    proposals: int
    course: Course


class Search:
    """The controller's account of one web. `settings` needs a seed, ladders and sweeps."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        assert settings.seed is not None
        assert settings.ladders is not None
        self.problem, self.seed = problem, settings.seed
        rungs = settings.rungs or default_rungs(problem)
        self.settings = settings.updated({"rungs": rungs})
        self.stop_reason = "" if problem.leaders else "solved"
        if problem.leaders and not len(problem.tables):
            self.stop_reason = "time_limit"
        self.standing, self.merits = Standing(problem, settings), Merits()
        self._rule = StoppingRule(settings, problem, settings.ladders, rungs)
        self.ladders = range(settings.ladders)
        self._stream = MAX_LADDERS  # the first that is unused
        self._rounds, self._rugged = float(_FIRST_ROUNDS), False
        self._reheated = 0  # the proposals before the last season that reheated

    @property
    def has_result(self) -> bool:
        """Whether the search has reached any partition yet."""
        return self.stop_reason == "solved" or self.standing.score > UNSEEN

    def outcome(self) -> Outcome:
        """Finish the best partition."""
        self.standing.settle()
        partition, agreeing = self.standing.best(hurry=self.stop_reason in ("", "time_limit"))
        course = self._course(agreeing[0] if agreeing else 0, partition.q)
        return Outcome(partition, len(agreeing), self.standing.proposals, course)

    @functools.cached_property
    def job(self) -> Job:
        """The ladders."""
        return Job(self.problem, self.settings, self.standing.target)

    def start_ladders(self, scores: Ints, labels: Ints) -> None:
        """Each starts from what it has bred, and its warmer replicas at random."""
        job, starts = self.job, []
        # On the largest webs a random start would take too long to settle.
        times = job.rungs if self.problem.is_large else 1
        for number, own in enumerate(scores.tolist()):
            bred = sorted((-score, at) for at, score in enumerate(own) if score > UNSEEN)
            ranked = labels[number, [at for _, at in bred], : self.problem.leaders]
            starts.append(
                np.array([*times * [self.standing.labels_of(number)], *ranked][: job.rungs])
            )
        job.starts = starts

    def take_streams(self, count: int = 3) -> int:
        """The first of so many pairs of streams of random numbers; a brood takes three."""
        self._stream += 2 * count
        return self._stream - 2 * count

    def _volley_modules(self) -> int | None:
        """None if there are to be no volleys. At first, as many as the best partition has."""
        if not (self.standing.arrived and self.merits.volleys_lead):
            return None
        modules = self.merits.modules or len(set(self.standing.labels_of(0).tolist()))
        allowed = allows_volleys(self.problem.leaders, self.problem.width, modules)
        return modules if allowed else None

    def first_brood(self, ladders: range) -> Brood:
        """Of swaps alone for two ladders, of volleys for the next, and then of the better."""
        swaps, modules = search_brood(self.problem, True), self._volley_modules()
        if modules and ladders.start >= 2:
            return mixed_brood(self.problem.leaders, modules)._replace(recipe=swaps.recipe)
        return swaps

    def later_broods(self, season: int) -> list[Brood]:
        """Those of a season. While it is open whether volleys pay, the two kinds take turns."""
        leaders, modules = self.problem.leaders, self._volley_modules()
        if not (modules and self.merits.volleys_win):
            swaps = search_brood(self.problem, False)
            if not (modules and season % 2):
                return [swaps]
            return [mixed_brood(leaders, modules)._replace(anneals=4, recipe=swaps.recipe)]
        broods = [volley_brood(leaders, modules, anneals=MOST_ANNEALS)]
        # Reheating pays while the ladders' own bests keep rising.
        risen = max(self.standing.arrived[number] for number in self.ladders)
        if risen > self._reheated or season % _REHEAT_EVERY == 0:
            self._reheated = self.standing.proposals
            broods.append(reheated_brood(leaders))
        return broods

    def note_unsettled(self, leaders: int, ladders: int) -> None:
        """The leaders of the small problems, when so many ladders last crossed their own."""
        self._rugged = leaders > _RUGGED * ladders * self.problem.leaders

    def begin_season(self) -> None:
        """Feed the ladders what they have bred, and set the rounds that they are to run."""
        job, standing = self.job, self.standing
        for number, score in enumerate(job.scores.tolist()) if job.until else ():
            if standing.scores[number] > score:
                job.fed[number] = self.take_streams(1), standing.labels_of(number)[None].copy()
        cost = job.rungs * job.round_cost
        rounds = max(_SHORTEST_SEASON // cost, min(int(self._rounds), _LONGEST_SEASON // cost))
        left = self._patience()[0] - (standing.proposals - standing.found)
        job.until += max(
            1, min(rounds, -(-left // (job.rungs * job.round_steps * len(job.ladders))))
        )
        # Where crossing finds little common ground, tempering does better, unless volleys do.
        growth = 1.02 if self.merits.volleys_win else 2.0 if self._rugged else 1.1
        self._rounds = min(self._rounds * growth, _MOST_ROUNDS)
        standing.begin_rounds(job)

    def _patience(self) -> tuple[int, str]:
        standing = self.standing
        # Counting the ladders that agree means finishing their partitions, so it is put off.
        if standing.proposals - standing.found < self._rule.soonest:
            return self._rule.soonest, ""
        arrivals = [standing.arrived[number] for number in standing.best()[1]]
        on_trial = self.merits.volleys_tried and not self.merits.volleys_win
        return self._rule.patience(arrivals, on_trial)

    def consider_stopping(self) -> None:
        """Set `stop_reason`, if the search is over."""
        if self.standing.won:
            self.stop_reason = "target"
        elif not self.stop_reason:
            patience, reason = self._patience()
            if self.standing.proposals - self.standing.found >= patience:
                self.stop_reason = reason

    def _course(self, number: int, q: float) -> Course:
        rises, problem = self.standing.rises, self.problem
        temperatures, rates = [], []
        if "job" in vars(self) and (ladder := self.job.ladders[number])["stage_start"]:
            temperatures = (ladder["measured"][: self.job.rungs] / problem.scale).tolist()
            rates = ladder["rate"][: self.job.rungs - 1].tolist()
        return Course(
            proposals=[proposals for proposals, _ in rises] + [self.standing.proposals],
            best_q=[min(problem.q_of(score), q) for _, score in rises] + [q],
            temperatures=temperatures,
            exchange_rates=rates,
        )
