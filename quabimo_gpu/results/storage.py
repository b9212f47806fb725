"""Results as versioned JSON. `docs/formats.md` describes the file."""

import dataclasses
import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu import checks
from quabimo_gpu.errors import InputError
from quabimo_gpu.files import PathLike, read_text, write_atomically
from quabimo_gpu.results.course import Course
from quabimo_gpu.results.module_web import STOP_REASONS, ModuleWeb
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.webs.cells import check_size
from quabimo_gpu.webs.links import barber_q, links_of
from quabimo_gpu.webs.web import Web

FORMAT = "quabimo-gpu result"
FORMAT_VERSION = 1

_PLAIN_FIELDS = {
    "version": str,
    "q": float,
    "backend": str,
    "backend_reason": str,
    "stop_reason": str,
    "ladders_agreeing": int,
    "proposals": int,
    "seconds": float,
}


def as_record(result: ModuleWeb) -> dict[str, Any]:
    """Everything but the web's cells, in JSON's types."""
    return {
        **{name: getattr(result, name) for name in _PLAIN_FIELDS},
        "n_modules": result.n_modules,
        "settings": result.settings.as_dict(),
        "notices": result.notices,
        "row_names": result.web.row_names,
        "col_names": result.web.col_names,
        "row_labels": result.row_labels.tolist(),
        "col_labels": result.col_labels.tolist(),
    }


def save(result: ModuleWeb, path: PathLike) -> None:
    """Write a result atomically, one top-level key to a line."""
    web = result.web
    rows, cols = web.matrix.nonzero()
    record = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        **as_record(result),
        "course": dataclasses.asdict(result.course),
        "web": {
            "name": web.name,
            "notices": web.notices,
            "rows": rows.tolist(),
            "cols": cols.tolist(),
            "weights": web.matrix[rows, cols].tolist(),
        },
    }
    lines = [
        f'"{key}": {json.dumps(value, ensure_ascii=False, allow_nan=False)}'
        for key, value in record.items()
    ]
    # A lone surrogate in a name comes out as its JSON escape.
    write_atomically(path, ("{\n" + ",\n".join(lines) + "\n}\n").encode(errors="backslashreplace"))


def load(path: PathLike) -> ModuleWeb:
    """Read a result that `ModuleWeb.save` wrote, in this or any earlier release."""
    text = read_text(path)
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a saved result, or a damaged one ({error})") from None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError(f"{path}: not a result saved by quabimo-gpu")
    version = checks.whole(f"{path}: format_version", record.get("format_version"), 1)
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: result format {version} needs a newer quabimo-gpu")
    try:
        return _from_record(record)
    except KeyError as error:
        raise InputError(f"{path}: damaged result: {error} is missing") from None
    except (TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        raise InputError(f"{path}: damaged result: {error}") from None


def _from_record(record: dict[str, Any]) -> ModuleWeb:
    web = _web(record)
    rows = _labels(record, "row_labels", web.matrix.max(1) > 0)
    cols = _labels(record, "col_labels", web.matrix.max(0) > 0)
    plain = {name: _typed(record[name], kind, name) for name, kind in _PLAIN_FIELDS.items()}
    checks.choice("stop_reason", plain["stop_reason"], STOP_REASONS)
    if set(rows.tolist()) | {0} != set(range(max(rows.max(), cols.max()) + 1)):
        raise ValueError("a module has no rows")
    q = barber_q(links_of(web.matrix), rows, cols)
    if not abs(q - plain["q"]) < 1e-9:
        raise ValueError(f"it says Q = {plain['q']:.9f}, but its labels and web give {q:.9f}")
    checks.whole("seed", record["settings"]["seed"], 0)
    return ModuleWeb(
        web=web,
        row_labels=rows,
        col_labels=cols,
        settings=Settings().updated(record["settings"]),
        course=Course(**record["course"]),
        notices=_texts(record["notices"], "notices"),
        **plain,
    )


def _typed(value: Any, kind: type, name: str) -> Any:
    if type(value) is not kind and (kind, type(value)) != (float, int):
        raise TypeError(f"{name} is no {kind.__name__}")
    return float(value) if kind is float else value


def _texts(values: Any, name: str) -> list[str]:
    return [_typed(value, str, f"one of {name}") for value in _typed(values, list, name)]


def _indices(values: Any, name: str, end: int) -> NDArray[np.int64]:
    indices = np.asarray(values)
    if indices.ndim != 1 or indices.dtype.kind != "i" or indices.min() < 0 or indices.max() >= end:
        raise ValueError(f"{name} must be whole numbers from 0 to {end - 1}")
    return indices.astype(np.int64)


def _labels(record: dict[str, Any], name: str, linked: NDArray[np.bool_]) -> NDArray[np.int64]:
    labels = _indices(record[name], name, len(linked) + 1)
    if not np.array_equal(labels > 0, linked):
        raise ValueError(f"{name} do not match the web's species")
    return labels


def _web(record: dict[str, Any]) -> Web:
    stored = record["web"]
    row_names, col_names = (_texts(record[key], key) for key in ("row_names", "col_names"))
    check_size(len(row_names), len(col_names))
    matrix = np.zeros((len(row_names), len(col_names)))
    rows = _indices(stored["rows"], "rows", len(row_names))
    cols = _indices(stored["cols"], "cols", len(col_names))
    if not len(rows) == len(cols) == len(stored["weights"]):
        raise ValueError("the web's rows, cols and weights differ in number")
    matrix[rows, cols] = stored["weights"]
    name, notices = _typed(stored["name"], str, "name"), _texts(stored["notices"], "notices")
    return Web(matrix, row_names, col_names, name=name, notices=notices)
