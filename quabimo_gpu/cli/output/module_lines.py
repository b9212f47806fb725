"""What `quabimo modules` prints."""

import argparse
import math

from quabimo_gpu.cli.many import Item, summary_rows
from quabimo_gpu.cli.output.null_lines import record_of_test, show_test
from quabimo_gpu.cli.terminal import say, show, show_json, show_table
from quabimo_gpu.support.records import without_nan
from quabimo_gpu.support.text import counted

_NAMES_SHOWN = 3


def show_all(items: list[Item], as_json: bool) -> None:
    """A row for each."""
    figures = [item.page().as_row() | item.figures() if item.result else {} for item in items]
    rows = summary_rows(items, figures)
    if as_json:
        for item, row in zip(items, rows, strict=True):
            row["result"] = item.result.as_record(whole=False) if item.result else None
        show_json(without_nan({"webs": rows}))
    else:
        show_table(rows)


def show_one(item: Item, options: argparse.Namespace) -> None:
    """Each step's summary, and the heaviest species of each module."""
    result, stability, test = item.result, item.stability, item.test
    assert result is not None
    indices = item.page().indices if options.indices else {}
    if options.json:
        record = result.as_record(whole=False)
        if stability:
            record |= {"agreement": stability.agreement, "stability": stability.stability.tolist()}
        if test:
            record |= {"z": test.z, "z_se": test.z_se, "p": test.p, "test": record_of_test(item)}
        show_json(without_nan(record | ({"indices": indices} if indices else {})))
        return
    show(*result.summary().splitlines())
    if stability:
        say(*stability.notices)
        show(*stability.summary().splitlines())
    if test:
        show_test(test, first_line=1)
    else:
        show(*(f"{name}: {value:.4g}" for name, value in indices.items() if not math.isnan(value)))
    web = result.web
    levels = (
        ("row", web.row_names, web.matrix.max(1)),
        ("column", web.col_names, web.matrix.max(0)),
    )
    for module in sorted(result.tree()):
        indent = "    " * (module.depth - 1)
        if module.depth == 1:
            show("")
        show(f"{indent}Module {module.name}")
        for members, (level, names, weights) in zip(
            (module.rows, module.cols), levels, strict=True
        ):
            heaviest = sorted(members, key=weights.__getitem__, reverse=True)[:_NAMES_SHOWN]
            listed = ", ".join(names[at] for at in heaviest)
            if len(members) > _NAMES_SHOWN:
                listed += ", ..."
            show(f"{indent}  {counted(len(members), level)}: {listed}")
