"""The indices that go with Q, by name."""

import math
from collections.abc import Iterable

import numpy as np

from quabimo_gpu.analysis.cz import Labels
from quabimo_gpu.analysis.nestedness import nestedness
from quabimo_gpu.analysis.specialisation import h2
from quabimo_gpu.support import checks
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.webs.links import Floats, Stack, counted_links, stack_of
from quabimo_gpu.webs.partition import Partition
from quabimo_gpu.webs.web import Web

_NESTEDNESS = ("nodf", "wnodf", "wnoda")
_OF_WEIGHTS = ("h2", "wnodf", "wnoda")
OF_WEBS = ("connectance", "h2", *_NESTEDNESS)
INDICES = (
    *OF_WEBS,
    *(f"{name}_{pairs}" for name in _NESTEDNESS for pairs in ("within", "between")),
)

TITLES = {"q": "Barber's Q", "connectance": "Connectance", "h2": "H2\u2032"}
TITLES |= {"normalised_q": "Normalised Q", "realised_q": "Realised Q"}
TITLES |= {name: name.upper() for name in _NESTEDNESS}
TITLES |= {
    f"{name}_{pairs}": f"{name.upper()} {pairs} modules"
    for name in _NESTEDNESS
    for pairs in ("within", "between")
}


def index_names(wanted: object) -> tuple[str, ...]:
    """What an `indices=` argument stands for: True, False, a name, or several."""
    if wanted is None or isinstance(wanted, bool | np.bool_):
        return INDICES if wanted else ()
    if not isinstance(wanted, Iterable):
        raise InputError(f"indices must be true, false or a list of names, not {wanted!r}")
    names = (
        [name.strip() for name in wanted.split(",")] if isinstance(wanted, str) else list(wanted)
    )
    known = {checks.choice("each of indices", name, ["all", "q", *INDICES]) for name in names}
    return tuple(name for name in INDICES if known & {name, "all"})


def index_values(stack: Stack, labels: Labels) -> Floats:
    """[web, index], for webs of `counted_links` and one partition. Empty species do not count."""
    links = np.diff(stack.ends)
    webs, cells = np.repeat(np.arange(len(links)), links), np.ones(len(links))
    for species, count in zip((stack.rows, stack.cols), stack.shape, strict=True):
        linked = np.zeros((len(links), count), np.bool_)
        linked[webs, species] = True
        cells *= linked.sum(1)
    nested = nestedness(stack, labels)
    binary = np.bincount(webs, stack.weights != 1, len(links)) == 0
    nested[binary, 1:] = np.nan  # with no weight above another, they would be 0 however nested
    parts = nested[:, :, 1:].reshape(len(links), -1)
    return np.column_stack([links / cells, h2(stack), nested[:, :, 0], parts])


def observed_indices(subject: Web | Partition) -> dict[str, float]:
    """Those of a web, and for a partition those of its modules too."""
    web = subject if isinstance(subject, Web) else subject.web
    labels = np.zeros(sum(web.shape), np.int64) if isinstance(subject, Web) else subject.labels()
    values = index_values(stack_of(counted_links(web.matrix)), labels)[0].tolist()
    found = dict(zip(INDICES, values, strict=True))
    if isinstance(subject, Web):
        return {name: found[name] for name in OF_WEBS}
    of_q = {name: getattr(subject, name) for name in ("q", "normalised_q", "realised_q")}
    return {name: found[name] for name in OF_WEBS} | of_q | found


def missing_reasons(web: Web, values: dict[str, float]) -> dict[str, str]:
    """Why each index that is NaN is so."""
    binary = (counted_links(web.matrix).weights == 1).all()
    reasons = {
        "h2": "the species' totals allow it no range",
        "within": "no module has two species of one level",
        "between": "there is only one module",
        "q": "there is only one module",
    }
    return {
        name: "it means nothing on a binary web"
        if binary and name.startswith(_OF_WEIGHTS)
        else reasons.get(name.rpartition("_")[2], "no level has two species")
        for name, value in values.items()
        if math.isnan(value)
    }
