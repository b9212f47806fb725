"""The files that `quabimo modules` writes of one web."""

from __future__ import annotations

from pathlib import Path

import quabimo_gpu as qb
from quabimo_gpu.cli.many import Item
from quabimo_gpu.cli.outputs import REPORT, write_overview
from quabimo_gpu.cli.plot import FORMATS, KINDS, WITH_NAMES
from quabimo_gpu.support.csv_out import columns_as_csv
from quabimo_gpu.support.files import write_atomically

_ALWAYS = ("result.json", "species.csv", "modules.csv")
_SOMETIMES = (
    "stability.json",
    *(f"{kind}.{form}" for kind in (*KINDS, "stability") for form in FORMATS),
)


def claimed_names() -> list[str]:
    """All that may be written or removed."""
    return [*_ALWAYS, *_SOMETIMES, REPORT]


def write_result(
    item: Item,
    result: qb.ModuleWeb,
    stability: qb.Stability | None,
    folder: Path,
    form: str | None,
    italic: bool,
) -> list[str]:
    """With plots if they have a `form`. Returns the names of the files."""
    from quabimo_gpu.analysis.tables import module_columns, species_columns
    from quabimo_gpu.pages.sheet import Sheet

    for name in (*_SOMETIMES, REPORT):
        (folder / name).unlink(missing_ok=True)  # they are of the result that --force replaces
    deep, names = result.settings.deep, list(_ALWAYS)
    result.save(folder / "result.json")
    species = species_columns(result, deep)
    if stability:
        stability.save(folder / "stability.json")
        species["stability"], names = stability.stability.tolist(), [*names, "stability.json"]
    write_atomically(folder / "species.csv", columns_as_csv(species))
    write_atomically(folder / "modules.csv", columns_as_csv(module_columns(result, deep)))
    names += write_overview(
        [Sheet(item.name, result, None, stability, item.source)], [], folder, None
    )
    if form:
        from quabimo_gpu.figures.kinds import save_plot

        for kind in (*KINDS, *["stability"] * bool(stability)):
            style = {"italic": italic} if kind in WITH_NAMES else {}
            save_plot(
                stability if kind == "stability" else result,
                kind,
                folder / f"{kind}.{form}",
                **style,
            )
            names.append(f"{kind}.{form}")
    return names
