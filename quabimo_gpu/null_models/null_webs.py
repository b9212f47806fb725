"""Choosing a null model for a web, and drawing its numbered nulls."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.compiled.pcg import spawned
from quabimo_gpu.null_models.models import MODELS, MODULE_KEEPING_MODELS, keeps_modules
from quabimo_gpu.null_models.sampler import Places, Sampler
from quabimo_gpu.support import checks
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.webs.links import Floats, Links, Stack, as_counts, stack_of
from quabimo_gpu.webs.web import Web

MAX_NULLS = 10**7
_MAX_TOTAL = 10**9 - 1  # that NumPy's hypergeometric sampler takes
GIVEN = "given"  # in place of a model's name, for the user's own nulls

_FOR_COUNTS = ("r2dtable", "swap.web", "vaznull", "shuffle.web", "mgen", *MODULE_KEEPING_MODELS)
_FOR_BINARY = ("curveball", "shuffle.web", "vaznull", "mgen", *MODULE_KEEPING_MODELS)

Labels = NDArray[np.int64]  # of the rows, then the columns


def _kind(webs: Sequence[Web]) -> tuple[str, tuple[str, ...]]:
    """What some webs are together, and the models that apply to all, the default first."""
    weights = [as_counts(web.matrix[web.matrix > 0]) for web in webs]
    if all((values == 1).all() for values in weights):
        return "a binary web", _FOR_BINARY
    for web, values in zip(webs, weights, strict=True):
        if (rates := values != values.round()).any():
            at, (rows, cols) = int(rates.argmax()), web.matrix.nonzero()
            cell = f"{web.row_names[rows[at]]!r} x {web.col_names[cols[at]]!r} is {values[at]:.10g}"
            return f"a web whose weights are not whole counts ({cell})", ("shuffle.web",)
        if values.max() > _MAX_TOTAL or values.sum() > _MAX_TOTAL:
            return f"a web whose total is above {_MAX_TOTAL:,}", ("shuffle.web",)
    return "a web of counts", _FOR_COUNTS


def model_name(model: object) -> str | None:
    """The checked name, or None for the default."""
    if isinstance(model, str):
        model = {"swap_web": "swap.web", "shuffle_web": "shuffle.web"}.get(model, model)
    known = [*MODELS, *MODULE_KEEPING_MODELS]
    return None if model is None else checks.choice("model", model, known)


def choose_model(webs: Web | Sequence[Web], model: object) -> str:
    """The model's name if it applies to the web or to all of them, or the default for None."""
    kind, applying = _kind([webs] if isinstance(webs, Web) else webs)
    name = model_name(model)
    # shuffle.web ignores the species' totals, which is no choice to make for someone.
    if name is None and applying[0] != "shuffle.web":
        return applying[0]
    if name is None or name not in applying:
        fault = f"{name} does not apply to" if name else "there is no default null model for"
        raise InputError(f"{fault} {kind}; models that apply: {', '.join(applying)}")
    return name


def search_seed(seed: int, number: int) -> int:
    """The seed for the search of one null."""
    stream = np.random.SeedSequence(seed, spawn_key=(number, 1))  # its matrix has stream 0
    return int(stream.generate_state(1, np.uint64)[0]) >> 1


def few_distinct(n: int, distinct: int) -> str:
    """The notice that so many nulls hold no more matrices."""
    matrices = "matrix" if distinct == 1 else "matrices"
    return f"the {n:,} nulls are only {distinct:,} distinct {matrices}, so z and p rest on no more"


class GivenNulls(dict[int, Links]):
    """Some of the user's own nulls, by number."""

    notices: tuple[str, ...] = ()  # where they do not fit the web

    def stack(self, numbers: Iterable[int]) -> Stack:
        """As for `NullWebs`."""
        return stack_of(*(self[number] for number in numbers))


class NullWebs(Sequence[Floats]):
    """Nulls that are drawn when asked for. Number k depends only on the seed, the web and k."""

    def __init__(
        self, matrix: Floats, n: int, model: str, seed: int, labels: Labels | None = None
    ) -> None:
        self.model = model
        self.seed = seed
        self._n = n
        self._shape = matrix.shape
        self._linked = np.ix_(matrix.max(1) > 0, matrix.max(0) > 0)
        self._core = self._without_empty(matrix)
        if model != "shuffle.web":
            self._core.round(out=self._core)  # `choose_model` has seen that only noise is lost
        if keeps_modules(model):
            assert labels is not None
            self._inside = self._without_empty(np.equal.outer(*np.split(labels, [len(matrix)])))

    def search_seed(self, number: int) -> int:
        """The seed for the search of one null."""
        return search_seed(self.seed, number)

    def stack(self, numbers: Iterable[int]) -> Stack:
        """The links of some nulls, with the weights of `counted_links`. Frees the GIL."""
        return self.draw(numbers, counted=True)

    def __len__(self) -> int:
        return self._n

    def __iter__(self) -> Iterator[Floats]:
        return (self[number] for number in range(self._n))

    @overload
    def __getitem__(self, number: int) -> Floats: ...
    @overload
    def __getitem__(self, number: slice) -> list[Floats]: ...
    def __getitem__(self, number: int | slice) -> Floats | list[Floats]:
        if isinstance(number, slice):
            return [self[each] for each in range(self._n)[number]]
        return self.draw([range(self._n)[number]], counted=False).web(0).matrix()

    def __repr__(self) -> str:
        return f"<{self._n} {self.model} nulls, seed {self.seed}>"

    def __getstate__(self) -> dict[str, Any]:
        # The sampler is soon made again, and stays free to change between releases.
        return {name: value for name, value in vars(self).items() if name != "_sampler"}

    def _without_empty(self, matrix: NDArray[Any]) -> NDArray[Any]:
        rows, cols = (each.ravel() for each in self._linked)
        core = matrix.take(rows, 0)
        return core if len(cols) == matrix.shape[1] else core.take(cols, 1)

    @functools.cached_property
    def _sampler(self) -> Sampler:
        if keeps_modules(self.model):
            return MODULE_KEEPING_MODELS[self.model](self._core, self._inside)
        return MODELS[self.model](self._core)

    def draw(self, numbers: Iterable[int], counted: bool) -> Stack:
        """As `stack` if `counted`, and else with the web's own weights."""
        rows, cols = (each.ravel().astype(np.int32) for each in self._linked)
        places = Places((self._shape[0], self._shape[1]), rows, cols)
        return self._sampler.draw(spawned(self.seed, numbers, 0), places, counted)
