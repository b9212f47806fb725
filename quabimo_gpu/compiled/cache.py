"""A disk cache for compiled functions that is never stale and never fatal.

numba's own cache watches only the file of the function, not those of its callees; it raises when
no folder is writable; and machines that share a folder race for one index file. Here each entry
is one file, named after everything that its code depends on, and any failure means "compile".
"""

import contextlib
import functools
import hashlib
import logging
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize

from quabimo_gpu.support.files import write_atomically

_PACKAGE = Path(__file__).parent.parent
_CHECKSUM_BYTES = 32


@functools.cache
def source_digest() -> str:
    """A digest of the whole package: a constant from any file can end up in compiled code."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        with contextlib.suppress(OSError):  # such as an editor's dangling lock file
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@functools.cache
def _announce(can_save: bool) -> None:
    logging.getLogger("quabimo_gpu").info(
        "Compiling for this machine; later runs start at once."
        if can_save
        else "Compiling for this machine; set NUMBA_CACHE_DIR to a writable folder to do it once."
    )


class SafeCache:
    """Stands in for a numba dispatcher's cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._name = f"{function.__module__}.{function.__name__}"
        # Read now: after a later edit or upgrade the files would not match the code in memory.
        self._digest = source_digest()

    @functools.cached_property
    def cache_path(self) -> Path | None:
        """The first writable one of numba's usual folders."""
        try:
            return Path(caching.FunctionCache(self._function).cache_path)
        except (OSError, RuntimeError):
            return None

    def _file(self, signature: Any, codegen: Any) -> str:
        build = (str(signature), codegen.magic_tuple(), numba.__version__, sys.version)
        return (
            f"{self._name}-{self._digest}-{hashlib.sha256(repr(build).encode()).hexdigest()[:16]}"
        )

    def has_entries(self) -> bool:
        """Whether some build of the present source is stored."""
        return bool(self.cache_path and any(self.cache_path.glob(f"{self._name}-{self._digest}-*")))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled function, or None. Skips numba's half-second import of its whole library."""
        if self.cache_path is not None:
            with contextlib.suppress(Exception):
                stored = (self.cache_path / self._file(signature, context.codegen())).read_bytes()
                checksum, body = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if hashlib.sha256(body).digest() == checksum:
                    return compiler.CompileResult._rebuild(context, *pickle.loads(body))
        _announce(self.cache_path is not None)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Store a compiled function, and drop its builds from other sources."""
        if self.cache_path is None or result.library.has_dynamic_globals:
            return
        with contextlib.suppress(Exception):
            body = serialize.dumps(result._reduce())
            path = self.cache_path / self._file(signature, result.codegen)
            write_atomically(path, hashlib.sha256(body).digest() + body)
            for old in self.cache_path.glob(f"{self._name}-*"):
                if self._digest not in old.name:
                    old.unlink()

    def flush(self) -> None:
        """Part of numba's interface. Entries are never stale, so there is nothing to drop."""
