"""What the runs of a store asked for, so that it can say what it lacks, and for which webs."""

import contextlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from quabimo_gpu.batch.nulls.pending import PendingTest
from quabimo_gpu.batch.store.manifest import checksum
from quabimo_gpu.results.storage import named_web_record, web_from
from quabimo_gpu.support import records
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.files import make_folder
from quabimo_gpu.webs.web import Web

_FOLDER = "requests"


class Request(NamedTuple):
    """For one set of numbers and one model."""

    n: int = 0
    twins: tuple[Web, ...] = ()  # the webs that share those numbers, if there are several
    notices: tuple[str, ...] = ()  # on the user's own nulls, which are not stored


def write_request(folder: Path, pending_tests: Sequence[PendingTest]) -> None:
    """Equal requests, as of the parts of an array, share a file."""
    times, webs = Counter((pending.digest, pending.source) for pending in pending_tests), []
    for pending in pending_tests:
        own: records.Record = {"digest": pending.digest, "model": pending.source, "n": pending.n}
        own["notices"] = list(pending.given.notices) if pending.given else []
        if times[pending.digest, pending.source] > 1:
            own |= named_web_record(pending.web)
        webs.append(own)
    path = make_folder(folder / _FOLDER) / f"{checksum(webs)[:20]}.json"
    if not path.exists():
        records.write_record(path, records.REQUEST, {"webs": webs})


def read_requests(folder: Path) -> dict[tuple[str, str], Request]:
    """By digest and model: the most that any run asked for. No value rests on a damaged one."""
    found: dict[tuple[str, str], Request] = {}
    for path in sorted(folder.glob(f"{_FOLDER}/*.json")):
        twins: dict[tuple[str, str], list[Web]] = {}
        with contextlib.suppress(InputError), records.parsing(path):
            for own in records.read_record(path, records.REQUEST)["webs"]:
                old = found.get(key := (own["digest"], own["model"]), Request())
                if "web" in own:
                    twins.setdefault(key, []).append(web_from(own))
                n, notices = (
                    records.typed(own["n"], int, "n"),
                    records.texts(own["notices"], "notices"),
                )
                most = max(old.twins, tuple(twins.get(key, ())), key=len)
                found[key] = Request(max(old.n, n), most, tuple(notices))
    return found
