"""Reading a web from a file."""

import csv
import io
from pathlib import Path

import numpy as np

from quabimo_gpu.errors import InputError
from quabimo_gpu.files import PathLike, read_text
from quabimo_gpu.text import counted
from quabimo_gpu.webs.cells import NUMBER, as_weights, check_size
from quabimo_gpu.webs.web import Web


def read_web(path: PathLike) -> Web:
    """Read a CSV or TSV matrix with species names in its header and its first column."""
    text = read_text(path)
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter="\t" if "\t" in text.partition("\n")[0] else ","
    )
    try:
        lines = [(reader.line_num, cells) for cells in reader if any(cells)]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None
    if len(lines) < 2 or len(lines[0][1]) < 2:
        raise InputError(f"{path}: expected a comma- or tab-separated matrix with a header")
    (_, header), *body = lines
    if NUMBER.fullmatch(header[0].strip()):
        raise InputError(f"{path}: the first row and column must hold the species' names")
    check_size(len(body), len(header) - 1)
    for line, cells in body:
        if len(cells) != len(header):
            raise InputError(
                f"{path}, line {line}: {counted(len(cells), 'cell')}, "
                f"but the header has {len(header)}"
            )
    weights = as_weights(
        np.array([cells[1:] for _, cells in body], object),
        lambda row, col: f"{path}, line {body[row][0]}: the cell under {header[col + 1]!r}",
    )
    return Web(weights, [cells[0] for _, cells in body], header[1:], name=Path(path).stem)
