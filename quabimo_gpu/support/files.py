"""Reading and writing whole files."""

import os
from pathlib import Path
from typing import IO

from quabimo_gpu.support.decode import decode
from quabimo_gpu.support.errors import InputError

PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 2**31


def read_bytes(path: PathLike) -> bytes:
    """The content of a file that the user named."""
    try:
        with Path(path).expanduser().open("rb") as file:
            if os.fstat(file.fileno()).st_size <= MAX_FILE_BYTES:
                return read_stream(file)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    raise InputError(f"cannot read {path}: too large, the limit is {MAX_FILE_BYTES:,} bytes")


def read_stream(stream: IO[bytes]) -> bytes:
    """All of a pipe or a packed file, whose size is not known beforehand."""
    chunks: list[bytes] = []
    while chunk := stream.read(2**24):
        chunks.append(chunk)
        if len(chunks) > MAX_FILE_BYTES >> 24 or (len(chunk) == 2**24 and not chunk.strip(b"\0")):
            raise InputError(f"it is too large, or no table; the limit is {MAX_FILE_BYTES:,} bytes")
    return b"".join(chunks)


def read_text(path: PathLike) -> str:
    """The text of a file, in whichever encoding it has."""
    data = read_bytes(path)
    try:
        return decode(data)[0]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_atomically(path: PathLike, data: bytes) -> None:
    """Write a file so that a reader, or a crash, finds either the old content or all the new."""
    target = Path(os.path.realpath(Path(path).expanduser()))
    if target.exists() and not target.is_file():
        target.write_bytes(data)  # a device or a pipe must not be replaced
        return
    temporary = target.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


def make_folder(folder: Path) -> Path:
    """Make a folder if need be, and see that it can be written to."""
    import tempfile

    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if folder.is_file() else error.strerror
        raise InputError(f"cannot write to the folder {folder}: {cause}") from None
    return folder


def shipped(folder: str) -> Path:
    """A folder that lies inside the installed package, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / folder if (package / folder).is_dir() else package.parent / folder
