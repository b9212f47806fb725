"""The files that `quabimo modules` writes of one web."""

from __future__ import annotations

from pathlib import Path

from quabimo_gpu.cli.many import Item
from quabimo_gpu.cli.options import FORMATS, KINDS, WITH_NAMES
from quabimo_gpu.cli.output.files import REPORT, write_overview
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


def remove_result(folder: Path) -> None:
    """The files of one that is being replaced."""
    for name in claimed_names():
        (folder / name).unlink(missing_ok=True)


def write_result(item: Item, folder: Path, form: str | None, italic: bool) -> list[str]:
    """With plots if they have a `form`. Returns the names of the files."""
    from quabimo_gpu.analysis.tables import module_columns, species_columns

    result, stability = item.result, item.stability
    assert result is not None
    deep, names = result.settings.deep, list(_ALWAYS)
    result.save(folder / "result.json")
    species = species_columns(result, deep)
    if stability:
        stability.save(folder / "stability.json")
        species |= {"stability": stability.stability.tolist()} | stability.regroupings()
        names.append("stability.json")
    write_atomically(folder / "species.csv", columns_as_csv(species))
    write_atomically(folder / "modules.csv", columns_as_csv(module_columns(result, deep)))
    names += write_overview([item], folder, None)
    if form:
        from quabimo_gpu.figures.kinds import save_plot

        for kind in (*KINDS, "stability") if stability else KINDS:
            style = {"italic": italic} if kind in WITH_NAMES else {}
            save_plot(
                stability if kind == "stability" else result,
                kind,
                folder / f"{kind}.{form}",
                **style,
            )
            names.append(f"{kind}.{form}")
    return names
