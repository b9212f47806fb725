"""Opening what was saved."""

from typing import Any

from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.results.null_test import NullTest
from quabimo_gpu.support import records
from quabimo_gpu.support.files import PathLike

_KINDS: dict[str, Any] = {records.RESULT: ModuleWeb, records.NULL_TEST: NullTest}


def load(path: PathLike) -> Any:
    """Read the ModuleWeb or NullTest that `save` wrote, in this or any earlier release."""
    record = records.read_record(path, *_KINDS)
    with records.parsing(path):
        return _KINDS[record["format"]].from_record(record)
