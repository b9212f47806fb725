"""Which columns of a long table hold the two species, the counts and the sites."""

import re
from typing import NamedTuple

import numpy as np

from quabimo_gpu.reading import words
from quabimo_gpu.reading.corner import is_running, wordy
from quabimo_gpu.reading.grid import MISSING, NUMBER, Grid
from quabimo_gpu.reading.options import ReadOptions, advice
from quabimo_gpu.support import checks
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.text import some

_SURE_RUN = 5  # 1, 2, 3, ... this far are no counts


class Columns(NamedTuple):
    """Several columns, such as genus and species, make one name."""

    lower: list[int]
    higher: list[int]
    weight: int | None
    site: int | None


def find_column(wanted: str, headings: list[str]) -> int:
    """The column with this name, or else with this number from 1."""
    for spelling in (str, str.lower):
        found = [at for at, text in enumerate(headings) if spelling(text) == spelling(wanted)]
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are called {wanted!r}; give its number instead")
        if found:
            return found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(headings):
        return int(wanted) - 1
    known = [text or str(at) for at, text in enumerate(headings, 1)]
    raise InputError(f"there is no column {wanted!r}; {checks.suggestion(wanted, known)}")


def _starts_with_row_numbers(body: Grid, headings: list[str], filled: int) -> bool:
    if filled <= 2 or not words.heads_row_numbers(headings[0]):
        return False
    values = body.part(cols=[0]).rough_values().ravel()
    distinct = np.isfinite(values).all() and len(np.unique(values)) == len(values)
    return bool(distinct) and (any(headings) or (is_running(values) and filled > 3))


def _numbers_the_rows(body: Grid, at: int) -> bool:
    if body.shape[0] < _SURE_RUN or (body.kinds[:, at] != NUMBER).any():
        return False
    return is_running(body.part(cols=[at]).rough_values().ravel())


class _Clues:
    """What their headings and cells say of the columns that no option names."""

    def __init__(self, body: Grid, headings: list[str], free: list[int]) -> None:
        def saying(pattern: re.Pattern[str]) -> set[int]:
            return {at for at in free if words.says(pattern, headings[at])}

        self.free, self.headings = free, headings
        self.names = [text or str(at) for at, text in enumerate(headings, 1)]
        self.is_text = wordy(body.kinds.T) | ~(body.kinds == NUMBER).any(0)
        self.varies = (body.codes != body.codes[0]).any(0)
        self.levels = saying(words.LOWER) | saying(words.HIGHER)
        species = self.levels | saying(words.PARTY)
        sure = saying(words.SURE_COUNT)
        sites = saying(words.SITE) - self.levels - sure
        counts = saying(words.COUNT) - sites
        numeric = {at for at in (counts - saying(words.OTHER)) | sure if not self.is_text[at]}
        self.running = {at for at in free if _numbers_the_rows(body, at)}
        # A column of counts that is full of text must fail, not be passed over.
        spoilt = [at for at in sorted(counts - species) if words.is_heading(headings[at])]
        self.sites, self.counts = sorted(sites), sorted(numeric) or spoilt[:1]
        known = {*sites, *self.counts, *saying(words.RANK), *(saying(words.OTHER) - species)}
        self.unknown = [at for at in free if at not in known]

    def species(self, needed: int, site: int | None) -> list[int]:
        """One or two columns of species, the lower level first."""
        texts = [at for at in self.unknown if self.is_text[at]]
        if len(texts) > needed:
            texts = [at for at in texts if self.varies[at] or at in self.levels]
        if len(self.free) == needed:
            found = self.free
        elif len(texts) >= needed or len(self.unknown) > needed + (not self.counts):
            found = texts
        else:
            found = self.unknown[:needed]
        if len(self.free) == needed and self.counts and not self.is_text[self.counts[0]]:
            raise InputError("a long table needs two columns of species, beside its counts")
        if len(found) != needed or not set(texts) <= set(found):
            raise self._which_species(texts if len(texts) > 1 else self.free, site)

        def speaks_against(lower: int, higher: int) -> bool:
            says, headings = words.says, self.headings
            return says(words.HIGHER, headings[lower]) or says(words.LOWER, headings[higher])

        first, last = found[0], found[-1]
        turned = speaks_against(first, last) and not speaks_against(last, first)
        return found[::-1] if turned else found

    def weight(self, taken: list[int]) -> int | None:
        """The column of counts, if there is one."""
        found = [at for at in self.counts if at not in taken]
        unknown = [at for at in self.unknown if at not in taken and not self.is_text[at]]
        found = found or unknown
        # The abundance of a flower is no count of visits, and neither are the rows' numbers.
        if len(found) == 1 and (found[0] in self.running or self._is_abundance(found[0])):
            raise InputError(
                f"the column {self.names[found[0]]!r} may hold no counts; pass "
                f"{advice(count=self.names[found[0]])} if it does, or {advice(count='none')}"
            )
        if len(found) > 1:
            names = [self.names[at] for at in found]
            raise InputError(
                f"the counts may be in any of the columns {some(names, 12)}; pass one, as in "
                f"{advice(count=names[0])}, or {advice(count='none')} to count the rows"
            )
        return found[0] if found else None

    def _is_abundance(self, at: int) -> bool:
        return words.says(words.LOWER, self.headings[at]) and "visit" not in self.names[at].lower()

    def _which_species(self, likely: list[int], site: int | None) -> InputError:
        if len(likely) < 2:
            return InputError("a long table needs two columns of species")
        names = [self.names[at] for at in likely]
        lower: object = next((name for name in names if words.says(words.LOWER, name)), names[0])
        others = [name for name in names if name != lower] or names
        higher: object = next((n for n in others if words.says(words.HIGHER, n)), others[0])
        levels = words.names_both_levels(names)
        if levels and any(words.says(words.TAXONOMY, names[at]) for at in levels[0] + levels[1]):
            lower, higher = (
                [names[at] for at in level if not words.says(words.RANK, names[at])]
                for level in levels
            )
        example = advice(lower=lower, higher=higher)
        if site is not None:
            example = advice(lower=lower, higher=higher, pool=True)
            example += f"; --pool adds up the webs in {self.names[site]!r}, and --web picks one"
        return InputError(
            f"this long table's species may be in any of the columns {some(names, 12)}; "
            f"name the two, as in {example}"
        )


def choose_columns(body: Grid, headings: list[str], options: ReadOptions) -> Columns:
    """The columns that the options name, and the rest as far as they are beyond doubt."""
    lower, higher = (
        [find_column(name, headings) for name in asked] for asked in (options.lower, options.higher)
    )
    weight, site = (
        None if asked in (None, "none") else find_column(str(asked), headings)
        for asked in (options.count, options.by)
    )
    filled = np.flatnonzero((body.kinds > MISSING).any(0)).tolist()
    free = [at for at in filled if at not in (*lower, *higher, weight, site)]
    if 0 in free and _starts_with_row_numbers(body, headings, len(free + lower + higher)):
        free.remove(0)

    clues = _Clues(body, headings, free)
    if options.by is None:
        site = next((at for at in clues.sites if clues.varies[at]), None)
    if needed := (not lower) + (not higher):
        found = clues.species(needed, site)
        lower, higher = lower or found[:1], higher or found[-1:]
    if options.count is None:
        weight = clues.weight(lower + higher)
    if set(lower) & set(higher) or weight in (*lower, *higher):
        raise InputError("lower, higher and count must be different columns")
    return Columns(lower, higher, weight, None if site in (*lower, *higher) else site)
