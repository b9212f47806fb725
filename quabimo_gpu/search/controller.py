"""The host controller: it leads the ladders of any back end to the best Q, and stops them.

In each season a ladder tempers, makes fresh anneals, and crosses what it has. What is done follows
from counts alone, so threads and back ends cannot change the result.
"""

import functools
import itertools
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.search.breeding import (
    Breeder,
    Brood,
    allows_volleys,
    mixed_brood,
    reheated_brood,
    search_brood,
    volley_brood,
)
from quabimo_gpu.search.contraction import Families
from quabimo_gpu.search.course import Course
from quabimo_gpu.search.crossing import new_crossings
from quabimo_gpu.search.job import Job, default_rungs
from quabimo_gpu.search.merits import Merits
from quabimo_gpu.search.problem import Facts, Problem
from quabimo_gpu.search.protocol import Backend, Host, Work
from quabimo_gpu.search.settings import MAX_LADDERS, Settings
from quabimo_gpu.search.standing import ALL_LADDERS, Parents, Standing, StopSearch
from quabimo_gpu.search.state import UNSEEN
from quabimo_gpu.search.stopping import StoppingRule
from quabimo_gpu.webs.links import Labelling

_FEW_LADDERS, _BRED_AT_ONCE = 16, 512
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
        self.problem, self._seed = problem, settings.seed
        rungs = settings.rungs or default_rungs(problem)
        self.settings = settings.updated({"rungs": rungs})
        self.stop_reason = "" if problem.leaders else "solved"
        if problem.leaders and not len(problem.tables):
            self.stop_reason = "time_limit"
        self.standing = Standing(problem, settings)
        self._rule = StoppingRule(settings, problem, settings.ladders, rungs)
        self._ladders = range(settings.ladders)
        self._groups = [self._ladders[at:][:_BRED_AT_ONCE] for at in self._ladders[::_BRED_AT_ONCE]]
        self._kept: dict[range, Parents] = {}  # their last anneals, or their cold replicas
        self._seeded: dict[range, tuple[Facts, NDArray[np.int64]]] = {}
        self._streams = itertools.count(MAX_LADDERS, 2)
        self._rounds, self._rugged = float(_FIRST_ROUNDS), False
        self._merits = Merits()
        self._reheated = 0  # the proposals before the last season that reheated

    def work(self, host: Host, carry_on: Callable[[], bool]) -> Generator[Work, None, None]:
        """Each piece is to be advanced before the next is asked for."""
        self._breeder, ladders = Breeder(self.problem.alone, host, carry_on), self._ladders
        # Most webs are solved by the first anneals, so a few ladders do not start together.
        apart = [ladders[:1], ladders[1:2], ladders[2:3], ladders[3:]]
        firsts = apart if len(ladders) <= _FEW_LADDERS else self._groups
        try:
            for group in () if self.stop_reason else filter(None, firsts):
                yield from self._breed(group, self._first_brood(group))
            for season in () if self.stop_reason else itertools.count():
                yield from self._temper()
                for brood, group in itertools.product(self._later_broods(season), self._groups):
                    yield from self._breed(group, brood)
        except StopSearch as stop:
            self.stop_reason = stop.args[0]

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
        """The ladders. Each starts from what it has bred, and its warmer replicas at random."""
        job = Job(self.problem, self.settings, self.standing.target)
        # On the largest webs a random start would take too long to settle.
        times = job.rungs if self.problem.is_large else 1
        bred = (own for kept in self._kept.values() for own in zip(*kept, strict=True))
        job.starts = []
        for number, (scores, labels) in enumerate(bred):
            best, ranked = self.standing.bests[number].labels, (-scores).argsort(kind="stable")
            job.starts.append(np.vstack([*times * [best], labels[ranked]])[: job.rungs])
        return job

    def _volley_modules(self) -> int | None:
        """None if there are to be no volleys. At first, as many as the best partition has."""
        if not (self.standing.bests and self._merits.volleys_lead):
            return None
        modules = self._merits.modules or len(set(self.standing.bests[0].labels.tolist()))
        allowed = allows_volleys(self.problem.leaders, self.problem.width, modules)
        return modules if allowed else None

    def _first_brood(self, ladders: range) -> Brood:
        """Of swaps alone for two ladders, of volleys for the next, and then of the better."""
        swaps, modules = search_brood(self.problem, True), self._volley_modules()
        if modules and ladders.start >= 2:
            return mixed_brood(self.problem.leaders, modules)._replace(recipe=swaps.recipe)
        return swaps

    def _later_broods(self, season: int) -> list[Brood]:
        """Those of a season. While it is open whether volleys pay, the two kinds take turns."""
        leaders, modules = self.problem.leaders, self._volley_modules()
        if not (modules and self._merits.volleys_win):
            swaps = search_brood(self.problem, False)
            if not (modules and season % 2):
                return [swaps]
            return [mixed_brood(leaders, modules)._replace(anneals=4, recipe=swaps.recipe)]
        broods = [volley_brood(leaders, modules, anneals=12)]
        # Reheating pays while the ladders' own bests keep rising.
        risen = max(self.standing.arrived[number] for number in self._ladders)
        if risen > self._reheated or season % _REHEAT_EVERY == 0:
            self._reheated = self.standing.proposals
            broods.append(reheated_brood(leaders))
        return broods

    def _breed(self, ladders: range, brood: Brood) -> Iterator[Work]:
        """Each ladder crosses only its own. The crossing of all ladders goes back to none."""
        standing, shape = self.standing, (len(ladders), brood.anneals, -1)
        best = standing.parents(ladders).labels[:, 0] if brood.reheats else None
        webs, seeds = np.zeros(len(ladders), np.intp), self._each(ladders)[1]
        fresh = self._breeder.anneals(
            brood, webs, seeds, next(self._streams), standing.target, best
        )
        yield from standing.run_anneals(fresh, ladders, brood.anneals)
        if not brood.reheats:
            self._merits.add(fresh, brood.volleys.steps if brood.volleys else 0)
        self._consider_stopping()

        made = Parents(fresh.orders["score"].reshape(shape[:2]), fresh.labels.reshape(shape))
        elders = (standing.parents(ladders), *filter(None, [self._kept.get(ladders)]))
        scores, labels = zip(*elders, made, strict=True)
        family = Parents(np.concatenate(scores, 1), np.concatenate(labels, 1))
        self._kept[ladders] = made
        own_stream, shared_stream = next(self._streams), next(self._streams)
        yield from self._cross(ladders, family, brood, own_stream)
        bests = standing.parents(ALL_LADDERS)
        if bests.scores.item(0) > bests.scores.item(-1):
            yield from self._cross(ALL_LADDERS, bests, brood, shared_stream)
        self._consider_stopping()

    def _each(self, ladders: range) -> tuple[Facts, NDArray[np.int64]]:
        """The problem's facts for each ladder, and a seed."""
        if ladders not in self._seeded:
            seeds = [(self._seed + number * 0x2545F4914F6CDD1D) % 2**63 for number in ladders]
            facts = self.problem.alone.reduced.facts.repeat(len(seeds))
            self._seeded[ladders] = facts, np.array(seeds, np.int64)
        return self._seeded[ladders]

    def _cross(self, ladders: range, parents: Parents, brood: Brood, stream: int) -> Iterator[Work]:
        families, standing = Families(*self._each(ladders), *parents), self.standing
        work = new_crossings(families, self.problem.tables, brood.recipe, stream, standing.target)
        yield from standing.run_anneals(work, ladders)
        if ladders != ALL_LADDERS:
            self._rugged = work.unsettled() > _RUGGED * len(ladders) * self.problem.leaders

    def _temper(self) -> Iterator[Work]:
        job, standing = self.job, self.standing
        for number, score in enumerate(job.scores.tolist()) if job.until else ():
            if standing.bests[number].score > score:
                job.fed[number] = next(self._streams), standing.bests[number].labels[None]
        cost = job.rungs * job.round_cost
        rounds = max(_SHORTEST_SEASON // cost, min(int(self._rounds), _LONGEST_SEASON // cost))
        left = self._patience()[0] - (standing.proposals - standing.found)
        job.until += max(
            1, min(rounds, -(-left // (job.rungs * job.round_steps * len(job.ladders))))
        )
        # Where crossing finds little common ground, tempering does better, unless volleys do.
        growth = 1.02 if self._merits.volleys_win else 2.0 if self._rugged else 1.1
        self._rounds = min(self._rounds * growth, _MOST_ROUNDS)
        yield from standing.run_ladders(job)
        self._consider_stopping()
        colds = {group: job.cold[group.start : group.stop] for group in self._groups}
        self._kept = {group: Parents(cold[..., 0], cold[..., 1:]) for group, cold in colds.items()}

    def _patience(self) -> tuple[int, str]:
        standing = self.standing
        # Counting the ladders that agree means finishing their partitions, so it is put off.
        if standing.proposals - standing.found < self._rule.soonest:
            return self._rule.soonest, ""
        arrivals = [standing.arrived[number] for number in standing.best()[1]]
        on_trial = self._merits.volleys_tried and not self._merits.volleys_win
        return self._rule.patience(arrivals, on_trial)

    def _consider_stopping(self) -> None:
        patience, reason = self._patience()
        if self.standing.proposals - self.standing.found >= patience:
            raise StopSearch(reason)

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


def run_search(search: Search, backend: Backend, carry_on: Callable[[], bool]) -> None:
    """Run a search to its end, or until `carry_on` says False; it must then keep to that."""
    plan = search.work(backend, carry_on)
    while carry_on() and (work := next(plan, None)):
        backend.advance([work], carry_on)
