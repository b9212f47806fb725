"""Results in JSON's types. `docs/formats.md` describes the file."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu import checks
from quabimo_gpu.records import Record, texts, typed, without_nan
from quabimo_gpu.results.bound import PROOF_ENDS, Bound
from quabimo_gpu.results.course import Course
from quabimo_gpu.results.module_web import STOP_REASONS, ModuleWeb
from quabimo_gpu.results.nesting import Module
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.webs.cells import check_size
from quabimo_gpu.webs.links import barber_q, links_of
from quabimo_gpu.webs.web import Web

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


def as_record(result: ModuleWeb) -> Record:
    """Everything but the web's cells, in JSON's types."""
    return {
        **{name: getattr(result, name) for name in _PLAIN_FIELDS},
        "n_modules": result.n_modules,
        "normalised_q": without_nan(result.normalised_q),
        "realised_q": result.realised_q,
        "settings": result.settings.as_dict(),
        "notices": result.notices,
        "row_names": result.web.row_names,
        "col_names": result.web.col_names,
        "row_labels": result.row_labels.tolist(),
        "col_labels": result.col_labels.tolist(),
        "nested": [module._asdict() for module in result.nested],
        "ties": result.ties,
        "proof": _proof_record(result),
    }


def _proof_record(result: ModuleWeb) -> Record | None:
    if result.bound is None or (proof := result.proof) is None:
        return None
    return {"optimal": proof.optimal, "gap": proof.gap, **result.bound._asdict()}


def _bound(record: Record | None, q: float) -> Bound | None:
    if record is None:
        return None
    upper, tolerance, seconds = (typed(record[name], float, name) for name in Bound._fields[:3])
    if not q - 1e-9 <= upper <= 1:
        raise ValueError(f"its upper bound {upper:.9f} does not fit its Q")
    reason = checks.choice("stop_reason", record["stop_reason"], PROOF_ENDS)
    return Bound(upper, checks.real("tolerance", tolerance, 0, 1e-6), seconds, reason)


def full_record(result: ModuleWeb) -> Record:
    """All of a result."""
    web = result.web
    rows, cols = web.matrix.nonzero()
    return {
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


def from_record(record: Record) -> ModuleWeb:
    """The inverse of `full_record`, with checks. Call it within `records.parsing`."""
    web = _web(record)
    rows = _labels(record, "row_labels", web.matrix.max(1) > 0)
    cols = _labels(record, "col_labels", web.matrix.max(0) > 0)
    plain = {name: typed(record[name], kind, name) for name, kind in _PLAIN_FIELDS.items()}
    checks.choice("stop_reason", plain["stop_reason"], STOP_REASONS)
    if set(rows.tolist()) | {0} != set(range(max(rows.max(), cols.max()) + 1)):
        raise ValueError("a module has no rows")
    q = barber_q(links_of(web.matrix), rows, cols)
    if not abs(q - plain["q"]) < 1e-9:
        raise ValueError(f"it says Q = {plain['q']:.9f}, but its labels and web give {q:.9f}")
    checks.whole("seed", record["settings"]["seed"], 0)
    top = ModuleWeb(
        web=web,
        row_labels=rows,
        col_labels=cols,
        settings=Settings().updated(record["settings"]),
        bound=_bound(record.get("proof"), q),
        course=Course(**record["course"]),
        notices=texts(record["notices"], "notices"),
        **plain,
    )
    return dataclasses.replace(top, nested=_nested(record.get("nested", []), top))


def _nested(records: list[Record], top: ModuleWeb) -> tuple[Module, ...]:
    known = {module.path: module for module in top.tree()}
    for fields in records:
        module = Module(*(tuple(typed(n, int, k) for n in fields[k]) for k in Module._fields))
        parent = known.get(module.path[:-1])
        if not (parent and {*module.rows} <= {*parent.rows} and {*module.cols} <= {*parent.cols}):
            raise ValueError(f"the nested module {module.name} is not within its parent")
        known[module.path] = module
    return tuple(known.values())[top.n_modules :]


def _indices(values: Any, name: str, end: int) -> NDArray[np.int64]:
    indices = np.asarray(values)
    if indices.ndim != 1 or indices.dtype.kind != "i" or indices.min() < 0 or indices.max() >= end:
        raise ValueError(f"{name} must be whole numbers from 0 to {end - 1}")
    return indices.astype(np.int64)


def _labels(record: Record, name: str, linked: NDArray[np.bool_]) -> NDArray[np.int64]:
    labels = _indices(record[name], name, len(linked) + 1)
    if not np.array_equal(labels > 0, linked):
        raise ValueError(f"{name} do not match the web's species")
    return labels


def _web(record: Record) -> Web:
    stored = record["web"]
    row_names, col_names = (texts(record[key], key) for key in ("row_names", "col_names"))
    check_size(len(row_names), len(col_names))
    matrix = np.zeros((len(row_names), len(col_names)))
    rows = _indices(stored["rows"], "rows", len(row_names))
    cols = _indices(stored["cols"], "cols", len(col_names))
    if not len(rows) == len(cols) == len(stored["weights"]):
        raise ValueError("the web's rows, cols and weights differ in number")
    matrix[rows, cols] = stored["weights"]
    name, notices = typed(stored["name"], str, "name"), texts(stored["notices"], "notices")
    return Web(matrix, row_names, col_names, name=name, notices=notices)
