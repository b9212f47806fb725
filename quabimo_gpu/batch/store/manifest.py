"""What a store is for: its settings and its webs.

No edition of the manifest is ever replaced. A run that adds webs creates the next, and of two that
try at once one fails, reads what the other wrote, and is judged again.
"""

import hashlib
import json
import time
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from quabimo_gpu.batch.nulls.pending import NULL_SEARCHES, PendingTest
from quabimo_gpu.settings.values import Settings
from quabimo_gpu.support import checks, records
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.files import make_folder

MANIFEST = "store.json"
PAUSES = (0.05, 0.5, 2.0)  # seconds, before each further try at a file

_ADVICE = "use another folder, or repeat the first run's webs and settings"

Content = TypeVar("Content")


class Entry(NamedTuple):
    """One web of a store."""

    name: str
    digest: str
    model: str
    folder: str  # a digest of all that its values depend on


def checksum(*parts: Any) -> str:
    """Of values in JSON's types."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def patiently(read: Callable[[], Content]) -> Content:
    """A shared disk may fail a read, or cut it short, and do better the next time."""
    for pause in PAUSES:
        try:
            return read()
        except records.NewerFormatError:
            raise
        except (InputError, OSError):
            time.sleep(pause)
    return read()


def _is_among(name: str, files: Collection[str]) -> bool:
    """The webs of a file with several are called "FILE SITE"."""
    return any(f"{name} ".startswith(f"{file} ") for file in files)


class Manifest:
    """As it was when it was last read."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._editions = folder, 0
        self.settings: Settings | None = None  # None while the store is new
        self.null_search = "full"
        self.entries: dict[tuple[str, str], Entry] = {}  # by digest and model
        self.refresh()

    def refresh(self) -> None:
        """Read the editions that are new."""
        while self._next().exists():
            self._read_edition()

    def admit(
        self,
        pending_tests: Sequence[PendingTest],
        settings: Settings,
        null_search: str,
        unread: Collection[str],
    ) -> bool:
        """Refuse other settings or data. Webs may be added; `unread` names those that failed.

        False if another run came first. The manifest then has its edition, for another try.
        """
        self._check(pending_tests, settings, null_search, unread)
        wanted, entries = settings.deciding(), dict(self.entries)
        null_search = self.null_search if self.settings else null_search
        for pending in pending_tests:
            light = [] if null_search == "full" else ["light"]
            folder = checksum(pending.digest, pending.source, wanted, *light)[:20]
            entry = Entry(pending.web.name, pending.digest, pending.source, folder)
            entries.setdefault((pending.digest, pending.source), entry)
        make_folder(self._folder)
        if entries == self.entries:
            return True
        webs = [entry._asdict() for entry in entries.values()]
        content = {"settings": wanted, "null_search": null_search, "webs": webs}
        first = records.write_record(self._next(), records.STORE, content, replace=False)
        self._read_edition()
        return first

    def _check(
        self,
        pending_tests: Sequence[PendingTest],
        settings: Settings,
        null_search: str,
        unread: Collection[str],
    ) -> None:
        wanted, folder = settings.deciding(), self._folder
        for name, stored in (self.settings or settings).deciding().items():
            if stored != wanted[name]:
                raise InputError(
                    f"{folder} was made with {name} = {stored}, not {wanted[name]}; {_ADVICE}"
                )
        if null_search == "full" != self.null_search:
            raise InputError(f"{folder} was made with null_search = auto, not full; {_ADVICE}")
        models: dict[str, list[str]] = {}
        for pending in pending_tests:
            models.setdefault(pending.digest, []).append(pending.source)
        for entry in self.entries.values():
            if entry.digest not in models and not _is_among(entry.name, unread):
                changed = any(pending.web.name == entry.name for pending in pending_tests)
                fault = "whose data differ from this run's" if changed else "which this run lacks"
                name = f"the web {entry.name!r}" if entry.name else "a web"
                raise InputError(f"{folder} holds nulls of {name}, {fault}; {_ADVICE}")
            if entry.model not in (own := models.get(entry.digest, [entry.model])):
                raise InputError(f"{folder} was made with {entry.model}, not {own[0]}; {_ADVICE}")

    def _next(self) -> Path:
        return self._folder / (f"store-{self._editions + 1}.json" if self._editions else MANIFEST)

    def _read_edition(self) -> None:
        patiently(self._read_next)
        self._editions += 1

    def _read_next(self) -> None:
        record = records.read_record(path := self._next(), records.STORE)
        with records.parsing(path):
            entries = [Entry(**fields) for fields in record["webs"]]
            for entry in entries:
                if not entry.folder.isalnum():
                    raise ValueError(f"{entry.folder!r} is no folder of a store")
            self.settings = Settings().updated(record["settings"])
            null_search = record["null_search"] if record["format_version"] > 1 else "full"
            self.null_search = checks.choice("null_search", null_search, NULL_SEARCHES)
            self.entries = {(entry.digest, entry.model): entry for entry in entries}
