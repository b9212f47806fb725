"""Versioned JSON files: the envelope that every stored format shares."""

import contextlib
import json
from collections.abc import Iterator, Mapping
from typing import Any

from quabimo_gpu.support import checks
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.files import PathLike, read_text, write_atomically

Record = dict[str, Any]

RESULT = "quabimo-gpu result"
NULL_TEST = "quabimo-gpu null test"
STORE = "quabimo-gpu store"
CHUNK = "quabimo-gpu chunk"
PILOT = "quabimo-gpu pilot"
REQUEST = "quabimo-gpu request"
STUDY = "quabimo-gpu study"
STABILITY = "quabimo-gpu stability"
COMPARISON = "quabimo-gpu comparison"
LAYERS = "quabimo-gpu layers"
VERSIONS = {
    RESULT: 2,
    NULL_TEST: 3,
    STORE: 2,
    CHUNK: 2,
    PILOT: 2,
    REQUEST: 1,
    STUDY: 2,
    STABILITY: 2,
    COMPARISON: 2,
    LAYERS: 1,
}


class NewerFormatError(InputError):
    """A later release wrote the file. It is not damaged, and must be left as it is."""


def write_record(
    path: PathLike, kind: str, content: Mapping[str, Any], replace: bool = True
) -> bool:
    """Write a file as `write_atomically` does, one top-level key to a line."""
    record = {"format": kind, "format_version": VERSIONS[kind], **content}
    lines = [
        f'"{key}": {json.dumps(value, ensure_ascii=False, allow_nan=False)}'
        for key, value in record.items()
    ]
    # A lone surrogate in a name comes out as its JSON escape.
    data = ("{\n" + ",\n".join(lines) + "\n}\n").encode(errors="backslashreplace")
    return write_atomically(path, data, replace)


def read_record(path: PathLike, *kinds: str) -> Record:
    """The content of a file of one of these kinds."""
    text, wanted = read_text(path), kinds[0].removeprefix("quabimo-gpu ")
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a saved {wanted}, or a damaged one ({error})") from None
    if not isinstance(record, dict) or record.get("format") not in kinds:
        raise InputError(f"{path}: not a {wanted} saved by quabimo-gpu")
    version = checks.whole(f"{path}: format_version", record.get("format_version"), 1)
    if version > VERSIONS[record["format"]]:
        raise NewerFormatError(f"{path}: format version {version} needs a newer quabimo-gpu")
    return record


@contextlib.contextmanager
def parsing(path: PathLike) -> Iterator[None]:
    """Report whatever goes wrong with a record's content as damage to its file."""
    try:
        yield
    except KeyError as error:
        raise InputError(f"{path} is damaged: {error} is missing") from None
    except (TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        raise InputError(f"{path} is damaged: {error}") from None


def typed(value: Any, kind: type, name: str) -> Any:
    """The value, if it is of the given type."""
    if type(value) is not kind and (kind, type(value)) != (float, int):
        raise TypeError(f"{name} is no {kind.__name__}")
    return float(value) if kind is float else value


def texts(values: Any, name: str) -> list[str]:
    """The value, if it is a list of strings."""
    return [typed(value, str, f"one of {name}") for value in typed(values, list, name)]


def without_nan(value: Any) -> Any:
    """Lists and dicts with None in place of NaN and infinity, which JSON lacks."""
    if isinstance(value, dict):
        return {key: without_nan(each) for key, each in value.items()}
    if isinstance(value, list):
        return [without_nan(each) for each in value]
    return None if isinstance(value, float) and value - value != 0 else value
