"""A folder of finished work, which any number of runs may fill. `docs/formats.md` describes it.

Values follow from the web, the settings, the observed modules and the pilot. The first run to store
either of the last two decides for all, so that it does not matter who writes a chunk, or how often.
"""

import contextlib
import functools
import logging
import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from quabimo_gpu.analysis.indices import INDICES
from quabimo_gpu.analysis.measures import values_from, values_record
from quabimo_gpu.batch.nulls.pending import COLUMNS, WITHIN, PendingTest
from quabimo_gpu.batch.nulls.pilot import CHECKED
from quabimo_gpu.batch.nulls.task_input import NullPlan
from quabimo_gpu.batch.store.manifest import MANIFEST, Entry, Manifest, checksum, patiently
from quabimo_gpu.batch.store.requests import Request, read_requests
from quabimo_gpu.null_models.models import keeps_modules
from quabimo_gpu.null_models.null_webs import GIVEN, GivenNulls
from quabimo_gpu.reading.common.advice import as_argument
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.results.null_test import NullTest
from quabimo_gpu.support import records
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.files import PathLike, UnreadableError, make_folder
from quabimo_gpu.version import __version__
from quabimo_gpu.webs.links import Floats

_OBSERVED, _PILOT = "observed.json", "pilot.json"
_CHUNK = re.compile(r"(nulls|indices)-(\d+)-(\d+)\.json")


class Store:
    """Only clients read and write it. Nothing is written before its manifest has admitted them."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder).expanduser()
        self.manifest = Manifest(self.folder)
        self.admitted: set[tuple[str, str]] = set()  # the webs that it had when this run began

    def restore(self, pending: PendingTest) -> None:
        """Give a test the finished work that it lacks. Damage is set aside, to be redone."""
        self._restore(pending, self._home(pending), _read_or_set_aside)

    def keep_observed(self, pending: PendingTest, modules: ModuleWeb) -> None:
        """Store the observed modules, and give the test these or any that came first."""
        named = pending.named(modules)
        path = make_folder(self._home(pending)) / _OBSERVED
        first = records.write_record(path, records.RESULT, named.as_record(), replace=False)
        pending.add_observed(named if first else patiently(lambda: _read_observed(path)))

    def keep_plan(self, pending: PendingTest, plan: NullPlan) -> None:
        """Likewise."""
        path, record = self._home(pending) / _PILOT, plan.as_record()
        content = {
            "version": __version__,
            "pilot": record,
            "checksum": _plan_sum(pending, path, record),
        }
        first = records.write_record(path, records.PILOT, content, replace=False)
        pending.plan = plan if first else patiently(lambda: _read_plan(pending, path))

    def write(self, pending: PendingTest, kind: str, start: int, values: Floats) -> None:
        """Keep a chunk of nulls."""
        if kind == "nulls" and pending.light and start < CHECKED < start + len(values):
            # The first nulls do not rest on the pilot, and may be read without it.
            self.write(pending, kind, start, values[: CHECKED - start])
            start, values = CHECKED, values[CHECKED - start :]
        home, columns = make_folder(self._home(pending)), values_record(values, COLUMNS[kind])
        content = {"version": __version__, "start": start, "nulls": columns}
        content["checksum"] = checksum(home.name, start, columns, *pending.basis(kind, start) or ())
        name = f"{kind}-{start:06}-{start + len(values) - 1:06}.json"
        records.write_record(home / name, records.CHUNK, content)

    def has_indices(self) -> bool:
        """Whether an earlier run asked for them."""
        return any(self.folder.glob("webs/*/indices-*.json"))

    def observed(self) -> list[ModuleWeb]:
        """The modules of each web that has been searched."""
        requests = read_requests(self.folder)
        return [
            modules
            for key, entry in self.manifest.entries.items()
            for modules in self._observed(entry, requests.get(key, Request()))
        ]

    def tests(self, entries: list[Entry] | None = None) -> list[NullTest]:
        """Each web's test, up to its first unfinished null. It says what it lacks."""
        tests: list[NullTest] = []
        requests = read_requests(self.folder)
        for entry in self.manifest.entries.values() if entries is None else entries:
            request = requests.get((entry.digest, entry.model), Request())
            own = [self._test(entry, request, each) for each in self._observed(entry, request)]
            tests += filter(None, own)
            if entries is None and not any(own):
                lack = f"{self.folder} has no nulls of {entry.name or 'a web'!r} yet"
                logging.getLogger("quabimo_gpu").warning("%s; run its command again", lack)
        return tests

    def _observed(self, entry: Entry, request: Request) -> list[ModuleWeb]:
        path = self.folder / "webs" / entry.folder / _OBSERVED
        if not (path.exists() or _chunks(path.parent)):
            return []
        modules = patiently(functools.partial(_read_observed, path))
        own = [notice for notice in modules.notices if notice not in modules.web.notices]
        twins = (replace(modules, web=web, notices=web.notices + own) for web in request.twins)
        return list(twins) or [modules]

    def _test(self, entry: Entry, request: Request, modules: ModuleWeb) -> NullTest | None:
        home, reach, n = self.folder / "webs" / entry.folder, dict.fromkeys(COLUMNS, 0), request.n
        for _, kind, start, stop in sorted(_chunks(home), key=lambda chunk: chunk[2]):
            reach[kind] = max(reach[kind], stop) if start <= reach[kind] else reach[kind]
            n = max(n, stop)
        model, within, _ = entry.model.partition(WITHIN)
        done = min(reach.values()) if keeps_modules(model) else reach["nulls"]
        if not (done and self.manifest.settings):
            return None
        given = GivenNulls() if entry.model.startswith(GIVEN) else None
        pending = PendingTest(
            modules, done, model, INDICES if reach["indices"] else (), given, bool(within)
        )
        pending.light = (home / _PILOT).exists()
        self._restore(pending, home, lambda _, read: patiently(read))

        folder = as_argument(os.fspath(self.folder))
        flags = f"-n {n} --indices" if pending.indices else f"-n {n}"
        command = f"`quabimo nulls {folder} {flags} --out {folder}`"
        remedy = "the same call" if given is not None else command
        if given is not None:
            given.notices = request.notices
        if done < n:
            lack = f"only the first {done:,} of {n:,} nulls are finished, and z and p rest on those"
            pending.notices.append(f"{lack}; {remedy} adds the rest")
        if pending.indices and not pending.known["indices"].all():
            lack = f"the indices rest on {pending.known['indices'].sum():,} of the {done:,} nulls"
            pending.notices.append(f"{lack}; {remedy} adds the rest")
            pending.values["indices"][~pending.known["indices"]], pending.known["indices"][:] = (
                np.nan,
                True,
            )
        return pending.result(self.manifest.settings)

    def _restore(
        self, pending: PendingTest, home: Path, attempt: Callable[[Path, Callable[[], None]], None]
    ) -> None:
        def observed() -> None:
            modules = _read_observed(home / _OBSERVED)
            if not np.array_equal(modules.web.matrix, pending.web.matrix):
                raise InputError(f"{home / _OBSERVED} is of another web")
            found.append(modules)

        def plan() -> None:
            pending.plan = _read_plan(pending, home / _PILOT)

        found: list[ModuleWeb] = []
        if pending.observed is None and (home / _OBSERVED).exists():
            attempt(home / _OBSERVED, observed)
            for modules in found:
                pending.add_observed(modules)
        if pending.observed and pending.light and pending.plan is None and (home / _PILOT).exists():
            attempt(home / _PILOT, plan)
        for path, kind, start, stop in _chunks(home):
            lacking = kind in pending.known and not pending.known[kind][start:stop].all()
            if lacking and pending.basis(kind, start) is not None:
                attempt(path, functools.partial(_read_chunk, pending, kind, path))

    def _home(self, pending: PendingTest) -> Path:
        return self.folder / "webs" / self.manifest.entries[pending.digest, pending.source].folder


def _chunks(home: Path) -> list[tuple[Path, str, int, int]]:
    names = patiently(lambda: sorted(os.listdir(home))) if home.is_dir() else []
    matches = filter(None, map(_CHUNK.fullmatch, names))
    return [(home / match[0], match[1], int(match[2]), int(match[3]) + 1) for match in matches]


def _read_or_set_aside(path: Path, read: Callable[[], None]) -> None:
    log = logging.getLogger("quabimo_gpu")
    try:
        patiently(read)
    except records.NewerFormatError:
        raise
    except UnreadableError as error:
        if path.exists() and not _CHUNK.fullmatch(path.name):
            raise OSError(f"{error}; nothing was changed, so try again") from None
        log.warning("%s; it is left as it is, and that part is done again", error)
    except InputError as error:
        log.warning("%s; doing that part again", error)
        with contextlib.suppress(FileNotFoundError):  # another run was quicker
            path.replace(path.with_suffix(".damaged"))


def _read_observed(path: Path) -> ModuleWeb:
    record = records.read_record(path, records.RESULT)
    with records.parsing(path):
        return ModuleWeb.from_record(record)


def _plan_sum(pending: PendingTest, path: Path, record: records.Record) -> str:
    assert pending.observed is not None
    return checksum(path.parent.name, record, f"{pending.observed.q:.10f}")


def _read_plan(pending: PendingTest, path: Path) -> NullPlan:
    record = records.read_record(path, records.PILOT)
    with records.parsing(path):
        if record["checksum"] != _plan_sum(pending, path, record["pilot"]):
            raise ValueError("its checksum is wrong")
        return NullPlan.from_record(record["pilot"])


def _read_chunk(pending: PendingTest, kind: str, path: Path) -> None:
    record = records.read_record(path, records.CHUNK)
    with records.parsing(path):
        start, columns = record["start"], record["nulls"]
        if record["checksum"] != checksum(
            path.parent.name, start, columns, *pending.basis(kind, start) or ()
        ):
            raise ValueError("its checksum is wrong")
        version = records.typed(record["version"], str, "version")
        pending.add(kind, start, values_from(columns, COLUMNS[kind]), version)


def load_store(folder: PathLike) -> list[NullTest]:
    """Read a store of nulls.

    Args:
        folder: one that `store=` or `quabimo nulls --out` filled.

    Returns:
        A list of NullTest, one for each web. One that is unfinished says so in its `notices`.
    """
    store = Store(folder)
    if store.manifest.settings is None:
        raise InputError(f"{folder} is no store of nulls: it has no {MANIFEST}")
    return store.tests()
