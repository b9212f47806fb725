"""Totals and abundances, which stand among the species but would change Q if read as one."""

import numpy as np

from quabimo_gpu.reading import words
from quabimo_gpu.reading.options import advice
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.webs.links import Floats

_MOST_AFTER_TOTAL = 2  # further margins, such as percentages


def is_margin(name: str) -> bool:
    """Whether a label says that its row or column is no species."""
    return words.says(words.TOTAL, name) or words.says(words.ABUNDANCE, name)


def find_labelled(lines: Floats, names: list[str]) -> set[int]:
    """The rows whose names say that they are no species."""
    lettered = sum(len(name.strip()) == 1 and name.strip().isalpha() for name in names) > 1
    context = [at for at, name in enumerate(names) if words.is_context(name)]
    return {
        at
        for at, name in enumerate(names)
        if (is_margin(name) and not (lettered and name.strip().lower() == "n"))
        or (at in context and 2 * len(context) < len(names))
        or (words.says(words.MAYBE_ABUNDANCE, name) and lines[at].all() and not lines.all())
    }


def sums_the_rest(lines: Floats, at: int, name: str | None) -> bool:
    """Whether one of some rows is the total of the others, beyond coincidence.

    A row that lacks a name among named ones needs less evidence. `name` is None if none has one.
    """
    line, rest = lines[at], np.delete(lines, at, 0)
    known = np.isfinite(lines).all(0)
    line, rest = line[known], rest[:, known]
    if len(rest) < 2 or not line.any() or not np.allclose(line, rest.sum(0), rtol=1e-3, atol=0):
        return False
    telling = np.count_nonzero(rest, 0) > 1
    varied = len(set(line[telling].tolist())) >= 2 and line.max() > 2
    return name in ("", "All") or (varied and telling.sum() >= (3 if len(rest) > 2 else 5))


def find_totals(lines: Floats, names: list[str] | None) -> list[int]:
    """The first of some rows, if it is their total; or a total near the end, and all after it."""
    for at in range(len(lines) - 1, max(len(lines) - _MOST_AFTER_TOTAL - 2, 0), -1):
        if sums_the_rest(lines[: at + 1], at, names[at] if names else None):
            return list(range(at, len(lines)))
    return [0] if len(lines) and sums_the_rest(lines, 0, names[0] if names else None) else []


def check_ends(lines: Floats, names: list[str], level: str, notices: list[str]) -> None:
    """Speak up about a first or last row that does not look like the other species."""
    if min(lines.shape) < 4:
        return
    for at in (0, len(lines) - 1):
        line, rest = lines[at], np.delete(lines, at, 0)
        dense = line.all() and (rest == 0).mean() > 0.2
        if dense and (line % 1 != 0).mean() > 0.5 and (rest % 1 == 0).all():
            raise InputError(
                f"the {level} {names[at]!r} alone has fractions, as an abundance would; pass "
                f"{advice(drop=names[at])} if it is no species, or {advice(margins='keep')}"
            )
        if dense and len(line) >= 8 and (line >= rest.max(0)).mean() > 0.9 and line.max() > 1:
            notices.append(
                f"warning: the {level} {names[at]!r} has no zeros and outweighs all others; "
                "if it is an abundance, leave it out with --drop"
            )
