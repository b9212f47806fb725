"""A folder of finished work, from which a run resumes. `docs/formats.md` describes it."""

import hashlib
import json
import logging
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from quabimo_gpu.analysis.measures import values_from, values_record
from quabimo_gpu.batch.study import Study
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.results.null_test import NullTest
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.support import records
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.files import PathLike, make_folder
from quabimo_gpu.version import __version__
from quabimo_gpu.webs.links import Floats

MANIFEST = "store.json"

_PLACE_ONLY = ("backend", "threads", "device")  # settings that cannot change a value
_ADVICE = "use another folder, or repeat the first run's webs and settings"


class _Entry(NamedTuple):
    name: str
    digest: str
    model: str
    folder: str  # a digest of all that its values depend on, so even two runs at once cannot mix


def _checksum(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def _is_among(name: str, files: Collection[str]) -> bool:
    """The webs of a file with several are called "FILE SITE"."""
    return any(f"{name} ".startswith(f"{file} ") for file in files)


def _deciding(settings: Settings) -> dict[str, Any]:
    return {name: value for name, value in settings.as_dict().items() if name not in _PLACE_ONLY}


class Store:
    """Only the client reads and writes it. Nothing is written before `admit` has agreed."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder).expanduser()
        self.settings: Settings | None = None  # None while the store is new
        self._entries: dict[str, _Entry] = {}
        path = self.folder / MANIFEST
        if path.exists():
            record = records.read_record(path, records.STORE)
            with records.parsing(path):
                self.settings = Settings().updated(record["settings"])
                for fields in record["webs"]:
                    entry = _Entry(**fields)
                    if not entry.folder.isalnum():
                        raise ValueError(f"{entry.folder!r} is no folder of a store")
                    self._entries[f"{entry.digest} {entry.model}"] = entry

    def admit(self, studies: Sequence[Study], settings: Settings, unread: Collection[str]) -> None:
        """Refuse other settings or data. Webs may be added; `unread` names those that failed."""
        wanted = _deciding(settings)
        for name, stored in _deciding(self.settings or settings).items():
            if stored != wanted[name]:
                raise InputError(
                    f"{self.folder} was made with {name} = {stored}, not {wanted[name]}; {_ADVICE}"
                )
        models = {study.digest: study.model for study in studies}
        for entry in self._entries.values():
            if entry.digest not in models and not _is_among(entry.name, unread):
                changed = any(study.web.name == entry.name for study in studies)
                fault = "whose data differ from this run's" if changed else "which this run lacks"
                name = f"the web {entry.name!r}" if entry.name else "a web"
                raise InputError(f"{self.folder} holds nulls of {name}, {fault}; {_ADVICE}")
            if (model := models.get(entry.digest, entry.model)) != entry.model:
                raise InputError(
                    f"{self.folder} was made with {entry.model}, not {model}; {_ADVICE}"
                )

        for study in studies:
            folder = _checksum(study.digest, study.model, wanted)[:20]
            entry = _Entry(study.web.name, study.digest, study.model, folder)
            self._entries.setdefault(f"{study.digest} {study.model}", entry)
        make_folder(self.folder)
        if self._entries:
            webs = [entry._asdict() for entry in self._entries.values()]
            records.write_record(
                self.folder / MANIFEST, records.STORE, {"settings": wanted, "webs": webs}
            )
            self.settings = settings

    def restore(self, study: Study) -> None:
        """Give a study its finished work. Damaged files are passed over, and so are done again."""
        home = self._home(study)
        for path in sorted(home.glob("[!.]*.json")):
            try:
                if path.name == "observed.json":
                    modules = _read_observed(path)
                    if not np.array_equal(modules.web.matrix, study.web.matrix):
                        raise InputError(f"{path} is of another web")
                    study.add_observed(modules)
                elif path.name.startswith("nulls-"):
                    study.add_nulls(*_read_chunk(path))
            except records.NewerFormatError:
                raise
            except InputError as error:
                logging.getLogger("quabimo_gpu").warning("%s; doing that part again", error)
                path.replace(path.with_suffix(".damaged"))

    def write_observed(self, study: Study) -> None:
        """Keep a study's observed modules."""
        assert study.observed is not None
        study.observed.save(make_folder(self._home(study)) / "observed.json")

    def write_nulls(self, study: Study, start: int, values: Floats) -> None:
        """Keep a chunk of nulls."""
        home, nulls = make_folder(self._home(study)), values_record(values)
        content = {"version": __version__, "start": start, "nulls": nulls}
        content["checksum"] = _checksum(home.name, start, nulls)
        name = f"nulls-{start:06}-{start + len(values) - 1:06}.json"
        records.write_record(home / name, records.CHUNK, content)

    def tests(self) -> list[NullTest]:
        """Each web's test, of the nulls up to the first that is unfinished."""
        tests = []
        for entry in self._entries.values():
            home = self.folder / "webs" / entry.folder
            chunks = sorted(map(_read_chunk, home.glob("nulls-*.json")), key=lambda c: c[0])
            n = 0
            for start, values, _ in chunks:
                n = max(n, start + len(values)) if start <= n else n
            if n and self.settings:
                modules = _read_observed(home / "observed.json")
                study = Study(modules.web, n, entry.model)
                study.add_observed(modules)
                for chunk in chunks:
                    study.add_nulls(*chunk)
                tests.append(study.result(self.settings))
        return tests

    def _home(self, study: Study) -> Path:
        return self.folder / "webs" / self._entries[f"{study.digest} {study.model}"].folder


def _read_observed(path: Path) -> ModuleWeb:
    record = records.read_record(path, records.RESULT)
    with records.parsing(path):
        return ModuleWeb.from_record(record)


def _read_chunk(path: Path) -> tuple[int, Floats, str]:
    record = records.read_record(path, records.CHUNK)
    with records.parsing(path):
        if record["checksum"] != _checksum(path.parent.name, record["start"], record["nulls"]):
            raise ValueError("its checksum is wrong")
        version = records.typed(record["version"], str, "version")
        return record["start"], values_from(record["nulls"]), version


def load_store(folder: PathLike) -> list[NullTest]:
    """The null tests in a folder that `store=` or `quabimo nulls --out` filled."""
    store = Store(folder)
    if store.settings is None:
        raise InputError(f"{folder} is no store of nulls: it has no {MANIFEST}")
    return store.tests()
