"""A module at any depth."""

from typing import NamedTuple, Self


class Module(NamedTuple):
    """`path` numbers it within each of its ancestors: (2, 1) is module 1 within module 2."""

    path: tuple[int, ...]
    rows: tuple[int, ...]  # indices into the web
    cols: tuple[int, ...]

    @property
    def depth(self) -> int:
        """1 at the top level."""
        return len(self.path)

    @property
    def name(self) -> str:
        """Such as "2>1". A spreadsheet would make a number of "2.1", and a date of "2/1"."""
        return ">".join(map(str, self.path))

    def inner(self, module: Self) -> Self:
        """A module of this one's own web, as a module of the whole web."""
        rows = tuple(self.rows[at] for at in module.rows)
        return type(self)(self.path + module.path, rows, tuple(self.cols[at] for at in module.cols))
