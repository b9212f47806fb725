"""Who made how many of a result's searches. No value depends on it."""

from quabimo_gpu.support import checks, records
from quabimo_gpu.support.text import printable

# A GPU goes by its number and name.
CPU, STORED = "CPU", "the store"

Makers = dict[str, int]


def shares_of(makers: Makers) -> dict[str, float]:
    """Each one's part of all, the largest first."""
    total = sum(makers.values())
    return {name: makers[name] / total for name in sorted(makers, key=lambda name: -makers[name])}


def makers_lines(makers: Makers) -> list[str]:
    """For a summary. There is nothing to say unless a GPU took part."""
    if makers.keys() <= {CPU, STORED}:
        return []
    parts = (f"{printable(name)} {share:.0%}" for name, share in shares_of(makers).items())
    return [f"Shares of the searches: {', '.join(parts)}"]


def makers_from(record: records.Record) -> Makers:
    """Older files do not say."""
    stored = records.typed(record.get("made_by", {}), dict, "made_by")
    return {name: checks.whole("made_by", count, 1) for name, count in stored.items()}
