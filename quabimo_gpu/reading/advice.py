"""Doubts, and the advice that settles them. No option is offered before it has been tried."""

import heapq
import re
import shlex
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from quabimo_gpu.reading.options import ReadOptions
from quabimo_gpu.support.errors import InputError

Choice = Mapping[str, Any]

_MOST_OFFERS = 12


class Doubt(InputError):
    """A reading stopped at a point that each of some choices of options may settle.

    The likeliest come first. Within the advice on another doubt, only `brief` of them are tried.
    """

    def __init__(self, cause: str, *choices: Choice, brief: int = 4) -> None:
        super().__init__(cause)
        self.choices = list(choices)
        self.brief = brief


class Outcome(NamedTuple):
    """What a trial read."""

    description: str
    links: int
    digest: object  # equal for equal webs


def as_flags(options: Choice) -> str:
    """Options as they are typed. Double quotes work in Windows' shells too."""

    def flag(name: str, value: object) -> str:
        typed, text = f"--{name.replace('_', '-')}", str(value)
        if value is True:
            return typed
        if not re.fullmatch(r"[\w.:+/-]+", text):
            text = shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'
        return f"{typed}{'=' if str(value).startswith('-') else ' '}{text}"

    return " ".join(
        flag(name, each)
        for name, value in options.items()
        for each in (value if isinstance(value, list) else [value])
    )


def _offer(options: ReadOptions, outcome: Outcome) -> str:
    given = options.given()
    arguments = ", ".join(f"{name}={value!r}" for name, value in given.items())
    return f"  {outcome.description} ({arguments} in Python): {as_flags(given)}"


def advised(
    doubt: Doubt, options: ReadOptions, attempt: Callable[[ReadOptions], Outcome], trials: int
) -> InputError:
    """The error for a doubt: its cause, then each set of options that gives a web.

    A choice that meets a further doubt is completed with that one's choices, the likeliest first.
    """
    waiting: list[tuple[int, tuple[int, ...], ReadOptions]] = []
    tried = {options}

    def queue(path: tuple[int, ...], base: ReadOptions, choices: Iterable[Choice]) -> None:
        for rank, choice in enumerate(choices):
            if (combined := base.extended(choice)) not in tried:
                tried.add(combined)
                heapq.heappush(waiting, (sum(path) + rank + len(path), (*path, rank), combined))

    queue((), options, doubt.choices)
    found, obstacles = [], []
    while waiting and trials > 0:
        _, path, combined = heapq.heappop(waiting)
        trials -= 1
        try:
            found.append((path, attempt(combined), combined))
        except InputError as error:
            obstacles.append(str(error))
            if isinstance(error, Doubt):
                queue(path, combined, error.choices[: error.brief])
    # With enough options any sheet gives some web, but only a scrap of one.
    most = max((outcome.links for _, outcome, _ in found), default=0)
    best: dict[object, tuple[tuple[int, ...], str]] = {}
    for path, outcome, combined in found:
        a_part = (combined.sheet, combined.range) != (options.sheet, options.range)
        scrap = a_part and len(path) > 1 and outcome.links <= most / 5
        if not scrap and len(best) < _MOST_OFFERS:
            best.setdefault(outcome.digest, (path, _offer(combined, outcome)))
    offers = [offer for _, offer in sorted(best.values())]
    if not offers:
        further = [each for each in obstacles if each != str(doubt)][:1]
        return InputError(". Beyond that: ".join([str(doubt), *further]))
    intro = "This reading works" if len(offers) == 1 else "These readings work; choose one"
    return InputError(f"{doubt}. {intro}:", *offers)
