"""Null tests as versioned JSON, and `load` for every kind of saved result."""

from typing import Any

import numpy as np

from quabimo_gpu import records
from quabimo_gpu.analysis.significance import MEASURES, NullTest
from quabimo_gpu.files import PathLike
from quabimo_gpu.results.storage import from_record, full_record
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.webs.links import Floats


def values_record(values: Floats) -> records.Record:
    """The measures of some nulls, a list for each."""
    return records.without_nan(dict(zip(MEASURES, values.T.tolist(), strict=True)))


def values_from(record: records.Record) -> Floats:
    """The inverse of `values_record`."""
    values = np.array([record[name] for name in MEASURES], float).T
    if values.ndim != 2 or not len(values) or not (abs(values[:, 0]) <= 1).all():
        raise ValueError("the nulls' Q values are missing or out of range")
    return values


def save_test(test: NullTest, path: PathLike) -> None:
    """Write a null test atomically."""
    content = {"model": test.model, "settings": test.settings.as_dict(), "notices": test.notices}
    content |= {"nulls": values_record(test.values), "modules": full_record(test.modules)}
    records.write_record(path, records.NULL_TEST, content)


def load(path: PathLike) -> Any:
    """Read the ModuleWeb or NullTest that `save` wrote, in this or any earlier release."""
    record = records.read_record(path, records.RESULT, records.NULL_TEST)
    with records.parsing(path):
        if record["format"] == records.RESULT:
            return from_record(record)
        return NullTest(
            modules=from_record(record["modules"]),
            model=records.typed(record["model"], str, "model"),
            settings=Settings().updated(record["settings"]),
            values=values_from(record["nulls"]),
            notices=records.texts(record["notices"], "notices"),
        )
