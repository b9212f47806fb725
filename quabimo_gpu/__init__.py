"""Modules of bipartite ecological webs: QuaBiMo under parallel tempering.

>>> import quabimo_gpu as qb
>>> qb.compute_modules([[1, 0], [0, 1]]).q
0.5
"""

import importlib
from typing import TYPE_CHECKING, Any

from quabimo_gpu.errors import DeviceError, DeviceWarning, InputError, Interrupted
from quabimo_gpu.version import __version__

if TYPE_CHECKING:
    from quabimo_gpu.analysis.null_webs import null_webs as null_webs
    from quabimo_gpu.analysis.significance import NullTest as NullTest
    from quabimo_gpu.analysis.storage import load as load
    from quabimo_gpu.batch.store import load_store as load_store
    from quabimo_gpu.certificate import certify as certify
    from quabimo_gpu.compute import compute_modules as compute_modules
    from quabimo_gpu.nulls import null_test as null_test
    from quabimo_gpu.results.bound import Proof as Proof
    from quabimo_gpu.results.module_web import ModuleWeb as ModuleWeb
    from quabimo_gpu.search.settings import Settings as Settings
    from quabimo_gpu.webs.modularity import modularity as modularity
    from quabimo_gpu.webs.read import read_web as read_web
    from quabimo_gpu.webs.read import read_webs as read_webs
    from quabimo_gpu.webs.simulate import simulate_web as simulate_web
    from quabimo_gpu.webs.web import Web as Web

# Imported on first use, so that `quabimo --help` does not wait for numba.
_HOMES = {
    "ModuleWeb": "results.module_web",
    "NullTest": "analysis.significance",
    "Proof": "results.bound",
    "Settings": "search.settings",
    "Web": "webs.web",
    "certify": "certificate",
    "compute_modules": "compute",
    "load": "analysis.storage",
    "load_store": "batch.store",
    "modularity": "webs.modularity",
    "null_test": "nulls",
    "null_webs": "analysis.null_webs",
    "read_web": "webs.read",
    "read_webs": "webs.read",
    "simulate_web": "webs.simulate",
}

__all__ = ["DeviceError", "DeviceWarning", "InputError", "Interrupted", "__version__"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
