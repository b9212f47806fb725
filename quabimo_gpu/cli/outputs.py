"""Checking, before the work starts, that its files can be written."""

import os
from collections.abc import Iterable
from pathlib import Path

from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.files import make_folder


def claim(paths: Iterable[Path], force: bool | None) -> None:
    """Make the files' folders. Refuse files that exist, and folders that cannot be written.

    `force` is None for a command that has no --force.
    """
    paths = [path for path in paths if not (path.is_char_device() or path.is_fifo())]
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder, where a file is to be written")
        if os.path.lexists(path) and not force:
            hint = "" if force is None else ", or overwrite it with --force"
            raise InputError(f"{path} exists; choose another --out{hint}")
    for folder in {path.parent for path in paths}:
        make_folder(folder)
