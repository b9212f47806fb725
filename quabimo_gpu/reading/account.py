"""The account of a reading: what each column was taken for, and what was left out."""

import dataclasses
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np


class Role(NamedTuple):
    """What a column, a row, or a run of them was taken for."""

    place: str
    heading: str
    role: str
    reason: str


@dataclasses.dataclass
class Account:
    """Readers add to it as they go."""

    notices: list[str] = dataclasses.field(default_factory=list)
    roles: list[Role] = dataclasses.field(default_factory=list)
    heeded: set[str] = dataclasses.field(default_factory=set)  # the options that apply

    def note(self, notice: str) -> None:
        """Add a notice, once."""
        if notice not in self.notices:
            self.notices.append(notice)

    def heed(self, *options: str) -> None:
        """Record that these options apply to the source."""
        self.heeded.update(options)

    @classmethod
    def of(cls, accounts: Iterable[Self]) -> Self:
        """A new account with all that these have."""
        listed = list({id(each): each for each in accounts}.values())
        return cls(
            list(dict.fromkeys(notice for each in listed for notice in each.notices)),
            list(dict.fromkeys(role for each in listed for role in each.roles)),
            {option for each in listed for option in each.heeded},
        )


def adding_up(values: Any) -> str:
    """How much is in some cells, for a notice of what was left out."""
    values = np.asarray(values, float)
    with np.errstate(over="ignore"):
        return f"adding up to {values[np.isfinite(values)].sum():,.10g}"
