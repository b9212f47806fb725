"""Checking, before the work starts, that its files can be written."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from quabimo_gpu.errors import InputError


def claim(paths: Iterable[Path], force: bool) -> None:
    """Make the files' folders. Refuse files that exist, and folders that cannot be written."""
    paths = [path for path in paths if not (path.is_char_device() or path.is_fifo())]
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder, where a file is to be written")
        if os.path.lexists(path) and not force:
            raise InputError(f"{path} exists; choose another --out, or overwrite it with --force")
    for folder in {path.parent for path in paths}:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            cause = "it is a file" if folder.is_file() else error.strerror
            raise InputError(f"cannot write to the folder {folder}: {cause}") from None
