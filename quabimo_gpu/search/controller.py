"""What one search decides: how to breed, the length of its seasons, and when to stop.

Only counts decide. The main loop, which asks, is in `cohort`.
"""

import functools
from typing import NamedTuple

import numpy as np

from quabimo_gpu.search.best_so_far import BestSoFar
from quabimo_gpu.search.breeding.breeder import (
    MOST_ANNEALS,
    BreedingRecipe,
    allows_volleys,
    mixed_recipe,
    reheated_recipe,
    search_recipe,
    volley_recipe,
)
from quabimo_gpu.search.course import Course
from quabimo_gpu.search.merits import Merits
from quabimo_gpu.search.problem.posing import Problem
from quabimo_gpu.search.replica.state import UNSEEN, Ints
from quabimo_gpu.search.stopping import StoppingRule
from quabimo_gpu.search.tempering.ladder_set import LadderSet, default_rungs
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
    """The controller's state for one web. `settings` needs a seed, ladders and sweeps."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        assert settings.seed is not None
        assert settings.ladders is not None
        self.problem, self.seed = problem, settings.seed
        rungs = settings.rungs or default_rungs(problem)
        self.settings = settings.updated({"rungs": rungs})
        self.stop_reason = "" if problem.leaders else "solved"
        if problem.leaders and not len(problem.tables):
            self.stop_reason = "time_limit"
        self.best_so_far, self.merits = BestSoFar(problem, settings), Merits()
        self._rule = StoppingRule(settings, problem, settings.ladders, rungs)
        self.ladders = range(settings.ladders)
        self._stream = MAX_LADDERS  # the first that is unused
        self._rounds, self._rugged = float(_FIRST_ROUNDS), False
        self._reheated = 0  # the proposals before the last season that reheated

    @property
    def has_result(self) -> bool:
        """Whether the search has reached any partition yet."""
        return self.stop_reason == "solved" or self.best_so_far.score > UNSEEN

    def outcome(self) -> Outcome:
        """Finish the best partition."""
        self.best_so_far.settle()
        partition, agreeing = self.best_so_far.best(hurry=self.stop_reason in ("", "time_limit"))
        course = self._course(agreeing[0] if agreeing else 0, partition.q)
        return Outcome(partition, len(agreeing), self.best_so_far.proposals, course)

    @functools.cached_property
    def ladder_set(self) -> LadderSet:
        """The ladders."""
        return LadderSet(self.problem, self.settings, self.best_so_far.target)

    def start_ladders(self, scores: Ints, labels: Ints) -> None:
        """Each starts from what it has bred, and its warmer replicas at random."""
        ladder_set, starts = self.ladder_set, []
        # On the largest webs a random start would take too long to settle.
        times = ladder_set.rungs if self.problem.is_large else 1
        for number, own in enumerate(scores.tolist()):
            bred = sorted((-score, at) for at, score in enumerate(own) if score > UNSEEN)
            ranked = labels[number, [at for _, at in bred], : self.problem.leaders]
            starts.append(
                np.array(
                    [*times * [self.best_so_far.labels_of(number)], *ranked][: ladder_set.rungs]
                )
            )
        ladder_set.starts = starts

    def take_streams(self, count: int = 3) -> int:
        """The first of so many pairs of streams of random numbers; a recipe takes three."""
        self._stream += 2 * count
        return self._stream - 2 * count

    def _volley_modules(self) -> int | None:
        """None if there are to be no volleys. At first, as many as the best partition has."""
        if not (self.best_so_far.arrived and self.merits.volleys_lead):
            return None
        modules = self.merits.modules or len(set(self.best_so_far.labels_of(0).tolist()))
        allowed = allows_volleys(self.problem.leaders, self.problem.width, modules)
        return modules if allowed else None

    def first_recipe(self, ladders: range) -> BreedingRecipe:
        """Of swaps alone for two ladders, of volleys for the next, and then of the better."""
        swaps, modules = search_recipe(self.problem, True), self._volley_modules()
        if modules and ladders.start >= 2:
            return mixed_recipe(self.problem.leaders, modules)._replace(crossing=swaps.crossing)
        return swaps

    def later_recipes(self, season: int) -> list[BreedingRecipe]:
        """Those of a season. While it is open whether volleys pay, the two kinds take turns."""
        leaders, modules = self.problem.leaders, self._volley_modules()
        if not (modules and self.merits.volleys_win):
            swaps = search_recipe(self.problem, False)
            if not (modules and season % 2):
                return [swaps]
            return [mixed_recipe(leaders, modules)._replace(anneals=4, crossing=swaps.crossing)]
        recipes = [volley_recipe(leaders, modules, anneals=MOST_ANNEALS)]
        # Reheating pays while the ladders' own bests keep rising.
        risen = max(self.best_so_far.arrived[number] for number in self.ladders)
        if risen > self._reheated or season % _REHEAT_EVERY == 0:
            self._reheated = self.best_so_far.proposals
            recipes.append(reheated_recipe(leaders))
        return recipes

    def note_unsettled(self, leaders: int, ladders: int) -> None:
        """The leaders of the small problems, when so many ladders last crossed their own."""
        self._rugged = leaders > _RUGGED * ladders * self.problem.leaders

    def begin_season(self) -> None:
        """Feed the ladders what they have bred, and set the rounds that they are to run."""
        ladder_set, best_so_far = self.ladder_set, self.best_so_far
        for number, score in enumerate(ladder_set.scores.tolist()) if ladder_set.until else ():
            if best_so_far.scores[number] > score:
                ladder_set.fed[number] = (
                    self.take_streams(1),
                    best_so_far.labels_of(number)[None].copy(),
                )
        cost = ladder_set.rungs * ladder_set.round_cost
        rounds = max(_SHORTEST_SEASON // cost, min(int(self._rounds), _LONGEST_SEASON // cost))
        left = self._patience()[0] - (best_so_far.proposals - best_so_far.found)
        ladder_set.until += max(
            1,
            min(
                rounds,
                -(-left // (ladder_set.rungs * ladder_set.round_steps * len(ladder_set.ladders))),
            ),
        )
        # Where crossing finds little common ground, tempering does better, unless volleys do.
        growth = 1.02 if self.merits.volleys_win else 2.0 if self._rugged else 1.1
        self._rounds = min(self._rounds * growth, _MOST_ROUNDS)
        best_so_far.begin_rounds(ladder_set)

    def _patience(self) -> tuple[int, str]:
        best_so_far = self.best_so_far
        # Counting the ladders that agree means finishing their partitions, so it is put off.
        if best_so_far.proposals - best_so_far.found < self._rule.soonest:
            return self._rule.soonest, ""
        arrivals = [best_so_far.arrived[number] for number in best_so_far.best()[1]]
        on_trial = self.merits.volleys_tried and not self.merits.volleys_win
        return self._rule.patience(arrivals, on_trial)

    def consider_stopping(self) -> None:
        """Set `stop_reason`, if the search is over."""
        if self.best_so_far.won:
            self.stop_reason = "target"
        elif not self.stop_reason:
            patience, reason = self._patience()
            if self.best_so_far.proposals - self.best_so_far.found >= patience:
                self.stop_reason = reason

    def _course(self, number: int, q: float) -> Course:
        rises, problem = self.best_so_far.rises, self.problem
        temperatures, rates = [], []
        if (
            "ladder_set" in vars(self)
            and (ladder := self.ladder_set.ladders[number])["stage_start"]
        ):
            temperatures = (ladder["measured"][: self.ladder_set.rungs] / problem.scale).tolist()
            rates = ladder["rate"][: self.ladder_set.rungs - 1].tolist()
        return Course(
            proposals=[proposals for proposals, _ in rises] + [self.best_so_far.proposals],
            best_q=[min(problem.q_of(score), q) for _, score in rises] + [q],
            temperatures=temperatures,
            exchange_rates=rates,
        )
