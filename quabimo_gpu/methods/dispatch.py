"""Running the method that the settings name."""

from quabimo_gpu.methods.tempering import temper
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.progress import Progress
from quabimo_gpu.webs.web import Web


def run_method(web: Web, settings: Settings, progress: Progress) -> ModuleWeb:
    """The top-level modules of a web. `settings` must have a seed."""
    if settings.method == "tempering":
        return temper(web, settings, progress)
    if settings.backend == "cuda":
        raise InputError(f"{settings.method} runs on the CPU only; use backend auto or cpu")
    from quabimo_gpu.methods.published import run_published

    return run_published(web, settings, progress)
