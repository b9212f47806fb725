"""Running the method that the settings name."""

import dataclasses

from quabimo_gpu.methods.tempering import temper
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.settings.values import Settings
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.progress import Progress
from quabimo_gpu.webs.web import Web


def run_method(web: Web, settings: Settings, progress: Progress) -> ModuleWeb:
    """The top-level modules of a web. `settings` must have a seed."""
    if settings.method == "tempering":
        result = temper(web, settings, progress)
    elif settings.backend == "cuda":
        raise InputError(f"{settings.method} runs on the CPU only; use backend auto or cpu")
    else:
        from quabimo_gpu.methods.published import run_published

        result = run_published(web, settings, progress)
    found = result.settings.as_dict()
    left_open = (name for name, value in settings.as_dict().items() if value is None)
    return dataclasses.replace(result, resolved=tuple(n for n in left_open if found[n] is not None))
