"""Where a web came from."""

from typing import Any, NamedTuple, Self

from quabimo_gpu.support import records


class Origin(NamedTuple):
    """Enough to read the same web from the same file again."""

    file: str  # its name, without this machine's folders
    sha256: str
    asked: dict[str, Any]  # the reading options that the user gave
    reading: dict[str, Any]  # those, with any that were chosen for them or that pick this web
    binary: bool = False  # whether its weights were then all set to 1

    @classmethod
    def from_record(cls, record: records.Record | None) -> Self | None:
        """The inverse of `_asdict`, with checks. Objects and older files have no origin."""
        if record is None:
            return None
        kinds = zip(cls._fields, (str, str, dict, dict, bool), strict=True)
        return cls(*(records.typed(record[name], kind, name) for name, kind in kinds))
