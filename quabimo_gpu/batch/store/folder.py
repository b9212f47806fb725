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
from quabimo_gpu.batch.nulls.case import COLUMNS, WITHIN, Case
from quabimo_gpu.batch.nulls.pilot import CHECKED
from quabimo_gpu.batch.nulls.subject import Pilot
from quabimo_gpu.batch.store.manifest import MANIFEST, Entry, Manifest, checksum, patiently
from quabimo_gpu.batch.store.requests import Request, read_requests
from quabimo_gpu.null_models.null_webs import GIVEN, RESTRICTED, GivenNulls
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

    def restore(self, case: Case) -> None:
        """Give a case the finished work that it lacks. Damage is set aside, to be redone."""
        self._restore(case, self._home(case), _read_or_set_aside)

    def keep_observed(self, case: Case, modules: ModuleWeb) -> None:
        """Store the observed modules, and give the case these or any that came first."""
        named = case.named(modules)
        path = make_folder(self._home(case)) / _OBSERVED
        first = records.write_record(path, records.RESULT, named.as_record(), replace=False)
        case.add_observed(named if first else patiently(lambda: _read_observed(path)))

    def keep_pilot(self, case: Case, pilot: Pilot) -> None:
        """Likewise."""
        path, record = self._home(case) / _PILOT, pilot.as_record()
        content = {
            "version": __version__,
            "pilot": record,
            "checksum": _pilot_sum(case, path, record),
        }
        first = records.write_record(path, records.PILOT, content, replace=False)
        case.pilot = pilot if first else patiently(lambda: _read_pilot(case, path))

    def write(self, case: Case, kind: str, start: int, values: Floats) -> None:
        """Keep a chunk of nulls."""
        if kind == "nulls" and case.light and start < CHECKED < start + len(values):
            # The first nulls do not rest on the pilot, and may be read without it.
            self.write(case, kind, start, values[: CHECKED - start])
            start, values = CHECKED, values[CHECKED - start :]
        home, columns = make_folder(self._home(case)), values_record(values, COLUMNS[kind])
        content = {"version": __version__, "start": start, "nulls": columns}
        content["checksum"] = checksum(home.name, start, columns, *case.basis(kind, start) or ())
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
        done = min(reach.values()) if model == RESTRICTED else reach["nulls"]
        if not (done and self.manifest.settings):
            return None
        given = GivenNulls() if entry.model.startswith(GIVEN) else None
        case = Case(modules, done, model, INDICES if reach["indices"] else (), given, bool(within))
        case.light = (home / _PILOT).exists()
        self._restore(case, home, lambda _, read: patiently(read))

        folder = as_argument(os.fspath(self.folder))
        flags = f"-n {n} --indices" if case.indices else f"-n {n}"
        command = f"`quabimo nulls {folder} {flags} --out {folder}`"
        remedy = "the same call" if given is not None else command
        if given is not None:
            given.notices = request.notices
        if done < n:
            lack = f"only the first {done:,} of {n:,} nulls are finished, and z and p rest on those"
            case.notices.append(f"{lack}; {remedy} adds the rest")
        if case.indices and not case.known["indices"].all():
            lack = f"the indices rest on {case.known['indices'].sum():,} of the {done:,} nulls"
            case.notices.append(f"{lack}; {remedy} adds the rest")
            case.values["indices"][~case.known["indices"]], case.known["indices"][:] = np.nan, True
        return case.result(self.manifest.settings)

    def _restore(
        self, case: Case, home: Path, attempt: Callable[[Path, Callable[[], None]], None]
    ) -> None:
        def observed() -> None:
            modules = _read_observed(home / _OBSERVED)
            if not np.array_equal(modules.web.matrix, case.web.matrix):
                raise InputError(f"{home / _OBSERVED} is of another web")
            found.append(modules)

        def pilot() -> None:
            case.pilot = _read_pilot(case, home / _PILOT)

        found: list[ModuleWeb] = []
        if case.observed is None and (home / _OBSERVED).exists():
            attempt(home / _OBSERVED, observed)
            for modules in found:
                case.add_observed(modules)
        if case.observed and case.light and case.pilot is None and (home / _PILOT).exists():
            attempt(home / _PILOT, pilot)
        for path, kind, start, stop in _chunks(home):
            lacking = kind in case.known and not case.known[kind][start:stop].all()
            if lacking and case.basis(kind, start) is not None:
                attempt(path, functools.partial(_read_chunk, case, kind, path))

    def _home(self, case: Case) -> Path:
        return self.folder / "webs" / self.manifest.entries[case.digest, case.source].folder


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


def _pilot_sum(case: Case, path: Path, record: records.Record) -> str:
    assert case.observed is not None
    return checksum(path.parent.name, record, f"{case.observed.q:.10f}")


def _read_pilot(case: Case, path: Path) -> Pilot:
    record = records.read_record(path, records.PILOT)
    with records.parsing(path):
        if record["checksum"] != _pilot_sum(case, path, record["pilot"]):
            raise ValueError("its checksum is wrong")
        return Pilot.from_record(record["pilot"])


def _read_chunk(case: Case, kind: str, path: Path) -> None:
    record = records.read_record(path, records.CHUNK)
    with records.parsing(path):
        start, columns = record["start"], record["nulls"]
        if record["checksum"] != checksum(
            path.parent.name, start, columns, *case.basis(kind, start) or ()
        ):
            raise ValueError("its checksum is wrong")
        version = records.typed(record["version"], str, "version")
        case.add(kind, start, values_from(columns, COLUMNS[kind]), version)


def load_store(folder: PathLike) -> list[NullTest]:
    """The null tests in a folder that `store=` or `quabimo nulls --out` filled."""
    store = Store(folder)
    if store.manifest.settings is None:
        raise InputError(f"{folder} is no store of nulls: it has no {MANIFEST}")
    return store.tests()
