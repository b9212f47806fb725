"""The two ways to search nulls, as plans for `run_plans`."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from quabimo_gpu.analysis.measures import measure
from quabimo_gpu.backends.threads import HostThreads
from quabimo_gpu.batch.subject import CalledOffError, Watch
from quabimo_gpu.methods.dispatch import run_method
from quabimo_gpu.null_models.null_webs import search_seed
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.search.controller import Search
from quabimo_gpu.search.light import Kind, LightSearches
from quabimo_gpu.search.plans import Plan, run_plans
from quabimo_gpu.search.problem import pose
from quabimo_gpu.search.protocol import Backend
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.webs.links import Floats, Labelling, Links, Stack
from quabimo_gpu.webs.web import Web

ALONE = HostThreads(1)  # plans are stepped on the host's threads, so they must not wait for those
STEP_COST = 10**6  # nanoseconds; enough for a plan's step to be given a thread

_CUT_SHORT = ("time_limit", "target")


class Found(NamedTuple):
    """What a full search gave."""

    measures: Floats
    proposals: int
    modules: int


def _found(links: Links, partition: Labelling, cut_short: bool, proposals: int) -> Found:
    return Found(measure(links, partition, cut_short), proposals, int(partition.row_labels.max()))


def search_alone(matrix: Floats, settings: Settings, watch: Watch) -> ModuleWeb:
    """By any method."""

    def check(_: object) -> None:
        if watch.stopped:
            raise CalledOffError

    return run_method(Web(matrix), settings, check)


def search_in_full(
    nulls: Iterable[tuple[int, Links]],
    settings: Settings,
    backend: Backend,
    watch: Watch,
    keep: Callable[[int, Found], None],
    at_once: int = 1,
) -> None:
    """Search numbered nulls as the web is searched. `keep` is called as each ends."""
    limit = settings.time_limit

    def own_settings(number: int) -> Settings:
        assert settings.seed is not None
        return settings.updated({"seed": search_seed(settings.seed, number)})

    def plan(number: int, links: Links) -> Plan:
        end = time.perf_counter() + at_once * (limit or math.inf)
        search = Search(pose(links, lambda: time.perf_counter() < end), own_settings(number))
        yield from search.work(ALONE, lambda: watch.goes_on() and time.perf_counter() < end)
        outcome, cut_short = search.outcome(), search.stop_reason in _CUT_SHORT
        keep(number, _found(links, outcome.partition, cut_short, outcome.proposals))

    if settings.method == "tempering":
        plans = (plan(*null) for null in nulls)
        run_plans(plans, backend, watch.goes_on, at_once, STEP_COST * (at_once > 1), limit)
        return
    for number, links in nulls:
        if watch.stopped:
            return
        try:
            result = search_alone(links.matrix(), own_settings(number), watch)
        except CalledOffError:
            return
        partition = Labelling(result.row_labels, result.col_labels, result.q)
        keep(number, _found(links, partition, result.stop_reason in _CUT_SHORT, 0))


def light_searches(
    stack: Stack, numbers: Sequence[int], seed: int, kind: Kind, watch: Watch
) -> LightSearches:
    """Of these nulls, before their first generation."""
    # Random numbers are hashes of their seeds, so the seeds need only differ.
    steps = np.array(numbers, np.uint64) * np.uint64(0x2545F4914F6CDD1D)
    seeds = (steps + np.uint64(seed)).view(np.int64)
    return LightSearches(stack, seeds, kind, ALONE, watch.goes_on)
