"""Nulls of a pooled web: each site is drawn alone, and the draws are added up."""

import functools
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from quabimo_gpu.null_models.null_webs import Labels, NullWebs, choose_model
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.text import counted, some
from quabimo_gpu.webs.links import Floats, Links, Stack, as_counts, stack_of
from quabimo_gpu.webs.sites import Places, places_of
from quabimo_gpu.webs.web import Web

POOLED_NOTICE = (
    "this web was pooled from {}, and its nulls let species meet that never shared one, so z may "
    "only show that they live apart; to test for more than that, pass within_sites (--within-sites)"
)
_TRIES = 20  # draws that must all repeat a site, for it to count as fixed


class Sites(NamedTuple):
    """A pooled web's parts, small for the wire."""

    matrices: tuple[Floats, ...]
    places: tuple[Places, ...]
    presence: bool  # whether a link counts once, however many sites have it

    @classmethod
    def of(cls, web: Web) -> Self:
        """Refuses a web that has none."""
        if not web.sites:
            raise InputError(
                "within_sites needs a web that knows its sites: make it with pool(), or read "
                "a file of several sites with --pool"
            )
        places = places_of(web.sites.values(), web.row_names, web.col_names)
        return cls(tuple(s.matrix for s in web.sites.values()), tuple(places), web.is_presence)


def model_of(web: Web, model: object, within_sites: bool) -> str:
    """Within sites, it is they that are binary, counts or rates, and not their sum."""
    if within_sites:
        Sites.of(web)
    return choose_model(list(web.sites.values()) if within_sites else [web], model)


class _Fixed(NullWebs):
    """Of a site with one species on a level."""

    def draw(self, numbers: Iterable[int], counted: bool) -> Stack:
        count, (rows, cols) = len(list(numbers)), self._core.nonzero()
        linked = [each.ravel().astype(np.int32) for each in self._linked]
        links = linked[0][rows], linked[1][cols], self._core[rows, cols]
        shape = self._shape[0], self._shape[1]
        return stack_of(*count * [Links(shape, *links)])


def site_nulls(
    matrix: Floats, number: int, model: str, seed: int, labels: Labels | None = None
) -> NullWebs:
    """Each site has random numbers of its own, so equal sites do not get equal draws."""
    stream = np.random.SeedSequence(seed, spawn_key=(number, 2))
    kind = _Fixed if min(matrix.any(0).sum(), matrix.any(1).sum()) < 2 else NullWebs
    return kind(matrix, _TRIES, model, int(stream.generate_state(1, np.uint64)[0]) >> 1, labels)


def fixed_notices(webs: Mapping[str, Web], nulls: Iterable[NullWebs], noun: str) -> list[str]:
    """Names those that the model leaves as they are."""
    fixed = [
        name
        for (name, web), own in zip(webs.items(), nulls, strict=True)
        if all(np.allclose(null, web.matrix, rtol=1e-6, atol=0) for null in own)
    ]
    said = f"too small to randomise, so the same in every null, {counted(len(fixed), noun)}"
    return [f"{said}: {some(fixed)}"] if fixed else []


class SiteNulls(NullWebs):
    """As NullWebs."""

    def __init__(
        self, shape: tuple[int, int], sites: Sites, n: int, model: str, seed: int, labels: Any
    ) -> None:
        self.model, self.seed, self._n, self._shape = model, seed, n, shape
        self._sites, self._labels = sites, labels

    @functools.cached_property
    def parts(self) -> list[NullWebs]:
        """The nulls of each site."""
        parts, (matrices, places, _) = [], self._sites
        for number, (matrix, (rows, cols)) in enumerate(zip(matrices, places, strict=True)):
            species = np.concatenate([rows, self._shape[0] + cols])
            labels = None if self._labels is None else self._labels[species]
            parts.append(site_nulls(matrix, number, self.model, self.seed, labels))
        return parts

    @functools.cached_property
    def _exponent(self) -> int:
        """Of the power of two that brings rates below 1; 0 for counts."""
        values = as_counts(np.concatenate([each[each > 0] for each in self._sites.matrices]))
        is_counts = values.sum() < 1e12 and (values == values.round()).all()
        return 0 if is_counts else -math.frexp(values.sum())[1]

    def draw(self, numbers: Iterable[int], counted: bool) -> Stack:
        """Links that two sites draw are added up."""
        numbers, (height, width), cells, weights = list(numbers), self._shape, [], []
        for part, (rows, cols) in zip(self.parts, self._sites.places, strict=True):
            own = part.draw(numbers, counted=False)
            null = np.arange(len(numbers)).repeat(np.diff(own.ends))
            cells.append((null * height + rows[own.rows]) * width + cols[own.cols])
            weights.append(own.weights)
        found, which = np.unique(np.concatenate(cells), return_inverse=True)
        summed: Floats = np.bincount(which, np.concatenate(weights)).astype(float)
        if self._sites.presence:
            summed = np.ones(len(found))
        elif counted:
            summed = np.ldexp(summed, self._exponent) if self._exponent else as_counts(summed)
        ends = found.searchsorted(np.arange(len(numbers) + 1) * height * width)
        at_rows, at_cols = (
            each.astype(np.int32) for each in np.divmod(found % (height * width), width)
        )
        return Stack((height, width), at_rows, at_cols, summed, ends.astype(np.int64))


def nulls_of(
    matrix: Floats, sites: Sites | None, n: int, model: str, seed: int, labels: Labels | None
) -> NullWebs:
    """Within the sites, if there are any."""
    if sites:
        return SiteNulls((matrix.shape[0], matrix.shape[1]), sites, n, model, seed, labels)
    return NullWebs(matrix, n, model, seed, labels)
