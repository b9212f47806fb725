"""Doubts, and options as they are typed."""

import re
import shlex
from collections.abc import Mapping
from typing import Any

from quabimo_gpu.support.errors import InputError

Choice = Mapping[str, Any]


class Doubt(InputError):
    """A reading stopped at a point that each of some choices of options may settle.

    The likeliest come first. Beneath another doubt, only `brief` of them are tried. The score
    of a reading may decide a doubt that is `weighable`; in any other it cannot see the difference.
    """

    def __init__(
        self, cause: str, *choices: Choice, brief: int = 4, weighable: bool = False
    ) -> None:
        super().__init__(cause)
        self.choices, self.brief, self.weighable = list(choices), brief, weighable


def as_argument(text: str) -> str:
    """As it is typed. Double quotes work in Windows' shells too."""
    if re.fullmatch(r"[\w.:+/-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'


def as_flags(options: Choice) -> str:
    """Options as they are typed."""

    def flag(name: str, value: object) -> str:
        typed, text = f"--{name.replace('_', '-')}", as_argument(str(value))
        if value is True:
            return typed
        return f"{typed}{'=' if str(value).startswith('-') else ' '}{text}"

    return " ".join(
        flag(name, each)
        for name, value in options.items()
        for each in (value if isinstance(value, list) else [value])
    )
