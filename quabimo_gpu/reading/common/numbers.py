"""Numbers as people write them."""

import re
from collections.abc import Callable, Sequence

from quabimo_gpu.reading.common.advice import Doubt
from quabimo_gpu.support.errors import InputError

_SIGN = "[-+\u2212]?"
_GAP = "[ '\u00a0\u202f\u2019]"
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_WITH_MARK = {
    mark: re.compile(
        rf"{_SIGN}(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:{_GAP}|{group})\d{{3}})+)(?:{point}\d*)?|{point}\d+)"
        + _EXPONENT,
        re.ASCII,
    )
    for mark, point, group in ((".", r"\.", ","), (",", ",", r"\."))
}
_WORDS = {"true": 1.0, "false": 0.0, "inf": float("inf"), "-inf": -float("inf")}


def is_number(text: str) -> bool:
    """Whether the text is a number with either decimal mark."""
    return (
        bool(_WITH_MARK["."].fullmatch(text) or _WITH_MARK[","].fullmatch(text))
        or text.lower() in _WORDS
    )


def value_of(text: str, mark: str) -> float:
    """The number that has this decimal mark."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return float(text if mark == "." else text.replace(".", "").replace(",", "."))
    except ValueError:
        plain = re.sub(f"{_GAP}|[{',.'.replace(mark, '')}]", "", text)
        return float(plain.replace(",", ".").replace("\u2212", "-"))


def rough_value(text: str) -> float:
    """The number under whichever mark it fits."""
    return value_of(text, "." if _WITH_MARK["."].fullmatch(text) else ",")


def decimal_mark(
    texts: Sequence[str], given: str | None, trust_points: bool, place: Callable[[str], str]
) -> str:
    """The mark that all the numbers fit. `place` says where a text stands.

    Without `trust_points`, 1.234 among whole counts is as doubtful as 1,234.
    """
    misfit = {
        mark: next((t for t in texts if not form.fullmatch(t) and t.lower() not in _WORDS), None)
        for mark, form in _WITH_MARK.items()
    }
    if given and (text := misfit[given]):
        raise InputError(
            f"{place(text)} is {text!r}, which does not fit the decimal mark {given!r}"
        )
    point, comma = misfit["."], misfit[","]
    if point and comma:
        raise InputError(
            f"{place(point)} is {point!r} but {place(comma)} is {comma!r}; use one decimal mark"
        )
    if given or point or comma:
        return given or ("," if point else ".")
    doubtful = next((text for text in texts if "," in text), None)
    if not trust_points and any(text.isdecimal() and int(text[-4:]) > 1 for text in texts):
        doubtful = doubtful or next((text for text in texts if "." in text), None)
    if doubtful:
        raise Doubt(
            f"{place(doubtful)} is {doubtful!r}, which may be {value_of(doubtful, '.'):g} or "
            f"{value_of(doubtful, ','):g}",
            {"decimal": "point"},
            {"decimal": "comma"},
        )
    return "."
