"""Finding the webs in folders."""

import logging
from collections.abc import Iterable
from pathlib import Path

from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.files import PathLike
from quabimo_gpu.support.text import counted, some

_NOT_WEBS = (
    *(".md", ".pdf", ".doc", ".docx", ".html", ".png", ".jpg", ".svg"),
    *(".json", ".yaml", ".yml", ".py", ".r", ".rmd", ".sh", ".log"),
)


def _is_web(path: Path) -> bool:
    aside = path.name.lower().startswith(("readme", "license", "licence"))
    return path.is_file() and path.suffix.lower() not in _NOT_WEBS and not aside


def list_files(paths: Iterable[PathLike]) -> list[Path]:
    """The files named, and those directly in the folders named, each once."""
    files: list[Path] = []
    for path in (Path(path).expanduser() for path in paths):
        if not path.is_dir():
            files.append(path)
            continue
        # "~$" starts the lock file of an open workbook.
        inside = sorted(each for each in path.iterdir() if not each.name.startswith((".", "~$")))
        files += (webs := [each for each in inside if _is_web(each)])
        if not webs:
            raise InputError(f"the folder {path} holds no webs")
        if others := [each.name for each in inside if not _is_web(each)]:
            left_out = f"left out {counted(len(others), 'item')}: {some(others)}"
            logging.getLogger("quabimo_gpu").info("%s: %s", path, left_out)
    return list(dict.fromkeys(files))
