"""Sources with several tables: the sheets of a workbook, the objects of an R file, a list."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from quabimo_gpu.reading.account import Account, adding_up
from quabimo_gpu.reading.advice import Doubt
from quabimo_gpu.reading.draft import Draft, Drafts, pooled, unique_name
from quabimo_gpu.reading.grid import NUMBER, Grid
from quabimo_gpu.reading.options import ReadOptions
from quabimo_gpu.support import checks
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.text import counted, some

Reader = Callable[[ReadOptions, Account], Drafts]


class Part(NamedTuple):
    """One table of several."""

    read: Reader
    grid: Callable[[], Grid] | None = None  # its cells, to tell what a failure leaves out


@contextlib.contextmanager
def located(where: str) -> Iterator[None]:
    """Put the place in front of any input error."""
    try:
        yield
    except InputError as error:
        if where and not str(error).startswith("cannot read"):
            error.args = (f"{where}: {error.args[0]}", *error.args[1:])
        raise


def named(items: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Several things that have no name get their numbers, and equal names a suffix."""
    listed, found = list(items), dict[str, Any]()
    for number, (name, item) in enumerate(listed, 1):
        found[unique_name(name or str(number) * (len(listed) > 1), found)] = item
    return found


def pick(wanted: Sequence[str], names: Sequence[str], what: str) -> list[str]:
    """Those of the names that are wanted, by name or by number from 1."""
    picked = []
    for name in wanted:
        is_number = name.isdecimal() and len(name) < 10 and 1 <= int(name) <= len(names)
        if name not in names and not is_number:
            hint = checks.suggestion(name, names) if any(names) else "the file holds just one"
            raise InputError(f"there is no {what} {name!r}; {hint}")
        picked.append(name if name in names else names[int(name) - 1])
    return picked


def several_webs(names: Sequence[str], tried: int = 1) -> Doubt:
    """The doubt about a source of several webs, where one is wanted."""
    return Doubt(
        f"it holds {counted(len(names), 'web')}: {some(names, 20)}; they can be added up, or any "
        "one be chosen",
        {"pool": True},
        *({"web": name} for name in names[:tried]),
        brief=1,
    )


def read_parts(
    parts: Mapping[str, Part], what: str, chosen: bool, options: ReadOptions, account: Account
) -> Drafts:
    """The webs in some parts. Unless they were chosen, those that hold none are passed over."""
    found: dict[str, Drafts] = {}
    failures: dict[str, InputError] = {}
    for name, part in parts.items():
        try:
            with located(f"{what} {name!r}" if name else ""):
                found[name] = part.read(options, Account.of([account]))
        except InputError as error:
            if chosen:
                raise
            failures[name] = error
    if not found:
        doubts = [error for error in failures.values() if getattr(error, "choices", None)]
        raise next(iter(doubts or failures.values()), InputError("every sheet is empty"))

    notices = []
    keys = [name for name, drafts in found.items() if all(map(_is_key, drafts.values()))]
    for name in keys if not chosen and len(keys) < len(found) else ():
        notices.append(f"left out {what} {name!r}, which just pairs names off, as a key does")
        del found[name]
    drafts: Drafts = named(
        (f"{name} {site}".strip() if len(parts) > 1 else site, draft)
        for name, each in found.items()
        for site, draft in each.items()
    )
    for name, failure in failures.items():
        grid = _cells(parts[name])
        if options.pool and grid and _shares_species(grid, drafts.values()):
            without = {"sheet": list(found)} if what == "sheet" else {"web": list(drafts)}
            cause = f"{failure.args[0]}. It has species of the others, so their sum would lack it"
            raise Doubt(cause, *getattr(failure, "choices", ()), without)
        numbers = grid and NUMBER in grid.kinds
        amount = f", with numbers {adding_up(grid.rough_values())}" if grid and numbers else ""
        notices.append(f"warning: left out {failure.args[0]}{amount}")
    if not chosen and (whole := _pool_among(drafts)):
        notices.append(
            f"left out {what} {whole!r}, {adding_up(drafts.pop(whole).matrix)}, which has just "
            "the links of the others together"
        )
    for draft in drafts.values():
        for notice in notices:
            draft.account.note(notice)
    return drafts


def _cells(part: Part) -> Grid | None:
    with contextlib.suppress(InputError):
        return part.grid and part.grid()
    return None


def _shares_species(grid: Grid, drafts: Iterable[Draft]) -> bool:
    texts, listed = set(grid.words), list(drafts)
    levels = ({name for draft in listed for name in draft.names[axis] or ()} for axis in (0, 1))
    shared = (sum(not name.isdecimal() for name in names & texts) for names in levels)
    return NUMBER in grid.kinds and min(shared) > 1


def _is_key(draft: Draft) -> bool:
    """As a list of codes and names is, or of columns and their meanings."""
    counted_rows = any("each row counts 1" in notice for notice in draft.account.notices)
    return (
        counted_rows
        and np.count_nonzero(draft.matrix) == len(draft.matrix) == draft.matrix.shape[1] > 1
    )


def _pool_among(drafts: Drafts) -> str | None:
    """The web that is the union of the others, which it would count twice."""
    if len(drafts) < 3 or not all(draft.row_names and draft.col_names for draft in drafts.values()):
        return None
    links = {name: np.count_nonzero(draft.matrix) for name, draft in drafts.items()}
    largest = max(links, key=links.__getitem__)
    others = {name: draft for name, draft in drafts.items() if name != largest}
    if any(links[name] == links[largest] for name in others):
        return None
    whole, rest = pooled(drafts).matrix, pooled(others).matrix
    if not np.count_nonzero(whole) == np.count_nonzero(rest) == links[largest]:
        return None
    # A rich site may have all the links of the poor ones too, but not just their sum.
    own = drafts[largest].matrix
    summed = np.isclose(own.sum(), rest.sum(), rtol=0.02) or own.max() == 1
    return largest if summed else None
