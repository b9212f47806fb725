"""The main loop. It leads any number of searches in step, on any back end.

In each season a ladder tempers, makes fresh anneals, and crosses what it has. Searches that want
the same recipe get it as one piece of work, so the host's share of each is small. What is done
follows from a search's own counts, so its company, threads and back ends cannot change its result.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.search.best_so_far import SHARED, Share
from quabimo_gpu.search.breeding.anneals import Anneals, Longs
from quabimo_gpu.search.breeding.breeder import MOST_ANNEALS, Breeder, BreedingRecipe
from quabimo_gpu.search.breeding.contraction import Families
from quabimo_gpu.search.breeding.crossing import LEADERS, SMALL, Crossings, new_crossings
from quabimo_gpu.search.controller import Search
from quabimo_gpu.search.host import Host
from quabimo_gpu.search.protocol import Backend, Work
from quabimo_gpu.search.replica.state import UNSEEN, Ints
from quabimo_gpu.search.tempering.ladder import NO_TARGET

_FEW_LADDERS, _BRED_AT_ONCE = 16, 512
_ALL_LADDERS = range(SHARED, SHARED + 1)  # as the owner of a crossing
_SEED_STEP = 0x2545F4914F6CDD1D  # from one ladder to the next

Rows = NDArray[np.intp]  # the numbers of some searches


class Cohort:
    """Searches with equally many ladders.

    If they have a target, only a back end that leaves no work behind may get more than one.
    """

    def __init__(
        self, searches: Sequence[Search], host: Host, carry_on: Callable[[], bool]
    ) -> None:
        self._searches = [search for search in searches if not search.stop_reason]
        self._host, self._carry_on = host, carry_on

    def work(self) -> Iterator[Sequence[Work]]:
        """Each list is to be advanced before the next is asked for."""
        if not self._searches:
            return
        self._lay_out(ladders := self._searches[0].ladders)
        groups = [ladders[at : at + _BRED_AT_ONCE] for at in ladders[::_BRED_AT_ONCE]]
        # Most webs are solved by the first anneals, so a few ladders do not start together.
        apart = [ladders[:1], ladders[1:2], ladders[2:3], ladders[3:]]
        for group in filter(None, apart if len(ladders) <= _FEW_LADDERS else groups):
            recipes = {row: search.first_recipe(group) for row, search in self._running()}
            yield from self._breed_all(group, recipes)
        for season in itertools.count():
            if not self._running():
                return
            yield from self._temper()
            later = {row: search.later_recipes(season) for row, search in self._running()}
            for turn in itertools.zip_longest(*later.values()):
                for group in groups:
                    yield from self._breed_all(group, dict(zip(later, turn, strict=True)))

    def _lay_out(self, ladders: range) -> None:
        """Arrays by search and ladder. SHARED indexes the last cell of the first two."""
        searches = self._searches
        self._breeder = Breeder(
            [each.problem.alone for each in searches], self._host, self._carry_on
        )
        steps = np.array([n * _SEED_STEP % 2**63 for n in (*ladders, SHARED)], np.uint64)
        seeds = np.array([each.seed % 2**63 for each in searches], np.uint64)
        self._seeds = ((seeds[:, None] + steps) % np.uint64(2**63)).astype(np.int64)
        leaders = max(each.problem.leaders for each in searches)
        self._bests = np.zeros((len(searches), len(ladders) + 1, leaders), np.int32)
        for search, labels in zip(searches, self._bests, strict=True):
            search.best_so_far.labels = labels
        # A ladder's last anneals, or its cold replicas.
        shape = len(searches), len(ladders), MOST_ANNEALS
        self._kept_scores = np.full(shape, UNSEEN, np.int32)
        self._kept_labels = np.zeros((*shape, leaders), np.int32)

    def _running(self) -> list[tuple[int, Search]]:
        return [(row, each) for row, each in enumerate(self._searches) if not each.stop_reason]

    def _temper(self) -> Iterator[Sequence[Work]]:
        running = self._running()
        for row, search in running:
            if not search.ladder_set.until:
                search.start_ladders(self._kept_scores[row], self._kept_labels[row])
            search.begin_season()
        yield [search.ladder_set for _, search in running]
        self._kept_scores[:] = UNSEEN
        for row, search in running:
            yield from (
                [ladder_set] for ladder_set in search.best_so_far.end_rounds(search.ladder_set)
            )
            search.consider_stopping()
            _, count, cells = (cold := search.ladder_set.cold).shape
            self._kept_scores[row, :, :count] = cold[..., 0]
            self._kept_labels[row, :, :count, : cells - 1] = cold[..., 1:]

    def _breed_all(
        self, ladders: range, recipes: Mapping[int, BreedingRecipe | None]
    ) -> Iterator[Sequence[Work]]:
        alike = defaultdict(list)
        for row, recipe in recipes.items():
            if recipe and not self._searches[row].stop_reason:
                alike[recipe].append(row)
        steps = [self._breed(ladders, recipe, np.array(rows)) for recipe, rows in alike.items()]
        for pieces in itertools.zip_longest(*steps):
            yield [piece for piece in pieces if piece]

    def _breed(self, ladders: range, recipe: BreedingRecipe, rows: Rows) -> Iterator[Work]:
        """Each ladder crosses only its own. The crossing of all ladders goes back to none."""
        searches, own = self._at(rows), slice(ladders.start, ladders.stop)
        aims = np.array(
            [(each.take_streams(), each.best_so_far.target) for each in searches], np.int64
        )
        best = self._bests[rows, own].reshape(-1, self._bests.shape[2]) if recipe.reheats else None
        webs, seeds = rows.repeat(len(ladders)), self._seeds[rows, own].ravel()
        fresh = self._breeder.anneals(recipe, webs, seeds, aims.repeat(len(ladders), 0), best)
        yield from self._run(fresh, searches, ladders, recipe.anneals)
        results = (
            fresh.orders[name].reshape(len(rows), -1).tolist() for name in ("score", "modules")
        )
        for search, scores, modules in zip(searches, *results, strict=True):
            if not (recipe.reheats or search.stop_reason):
                search.merits.add(scores, modules, recipe.volleys.steps if recipe.volleys else 0)
            search.consider_stopping()

        scores, labels = self._own_parents(rows, own, fresh)
        if (going := [not each.stop_reason for each in searches]).count(True) < len(rows):
            rows, aims, scores, labels = rows[going], aims[going], scores[going], labels[going]
        if len(rows):
            aims[:, 0] += 2
            crossed = yield from self._cross(rows, ladders, recipe, aims, scores, labels)
            unsettled = crossed.tally[:, SMALL, LEADERS].reshape(len(rows), -1).sum(1).tolist()
            for search, leaders in zip(self._at(rows), unsettled, strict=True):
                search.note_unsettled(leaders, len(ladders))
            aims[:, 0] += 2
            yield from self._cross_ladders(rows, recipe, aims)
        for search in searches:
            search.consider_stopping()

    def _own_parents(self, rows: Rows, own: slice, fresh: Anneals) -> tuple[Ints, Ints]:
        """[search, ladder, parent]: its best, what it had kept, and what it keeps from now on."""
        kept = self._kept_scores[rows, own]
        made = fresh.orders["score"].reshape(*kept.shape[:2], -1)
        count, each = int((kept > UNSEEN).sum(2).max()), made.shape[2]
        bests = np.array([search.best_so_far.scores[own] for search in self._at(rows)], np.int32)
        scores = np.concatenate([bests[..., None], kept[..., :count], made], 2)
        labels = np.zeros((*scores.shape, self._bests.shape[2]), np.int32)
        labels[:, :, 0] = self._bests[rows, own]
        labels[:, :, 1:-each] = self._kept_labels[rows, own, :count]
        labels[:, :, -each:, : fresh.labels.shape[1]] = fresh.labels.reshape(*made.shape, -1)
        kept[..., :each], kept[..., each:] = made, UNSEEN
        self._kept_scores[rows, own], self._kept_labels[rows, own, :each] = (
            kept,
            labels[:, :, -each:],
        )
        return scores, labels

    def _cross_ladders(self, rows: Rows, recipe: BreedingRecipe, aims: Longs) -> Iterator[Work]:
        chosen, owners, scores = [], [], []
        for at, search in enumerate(self._at(rows)):
            if not search.stop_reason and (best := search.best_so_far.few_best()):
                chosen.append(at)
                owners.append(best)
                scores.append([search.best_so_far.scores[owner] for owner in best])
        if chosen:
            rows, aims = rows[chosen], aims[chosen]
            labels = self._bests[rows[:, None], owners]
            yield from self._cross(
                rows, _ALL_LADDERS, recipe, aims, np.array(scores, np.int32), labels
            )

    def _cross(
        self,
        rows: Rows,
        ladders: range,
        recipe: BreedingRecipe,
        aims: Longs,
        scores: Ints,
        labels: Ints,
    ) -> Generator[Work, None, Crossings]:
        facts, count = self._breeder.facts.take(rows.repeat(len(ladders))), len(rows) * len(ladders)
        seeds = self._seeds[rows, ladders.start : ladders.stop or None].ravel()
        parents = scores.reshape(count, -1), labels.reshape(count, -1, labels.shape[-1])
        families, aims = Families(facts, seeds, *parents), aims.repeat(len(ladders), 0)
        work = new_crossings(families, self._breeder.tables, recipe.crossing, aims)
        yield from self._run(work, self._at(rows), ladders, 1)
        return work

    def _run(
        self, work: Anneals | Crossings, searches: list[Search], ladders: range, each: int
    ) -> Iterator[Work]:
        """It has so many anneals, or one crossing, for each ladder of each search."""
        count = each * len(ladders)
        small = count * len(searches) if isinstance(work, Crossings) else 0
        for first, search in zip(itertools.count(small, count), searches, strict=False):
            search.best_so_far.running = Share(work, ladders, each, first, small)
        yield work
        reports = work.reports()
        for search in searches:
            if search.best_so_far.target < NO_TARGET:
                reports = yield from search.best_so_far.pursue_target(reports)
                search.stop_reason = "target" if search.best_so_far.won else ""
            search.best_so_far.settle(reports)

    def _at(self, rows: Rows) -> list[Search]:
        return [self._searches[row] for row in rows.tolist()]


def run_search(search: Search, backend: Backend, carry_on: Callable[[], bool]) -> None:
    """Run a search to its end, or until `carry_on` says False; it must then keep to that."""
    steps = Cohort([search], backend, carry_on).work()
    while carry_on() and (work := next(steps, None)):
        backend.advance(work, carry_on)
