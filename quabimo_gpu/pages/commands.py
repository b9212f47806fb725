"""The commands that repeat what a report shows."""

from typing import Any

from quabimo_gpu.analysis.indices import INDICES
from quabimo_gpu.backends.select import CPU_LADDERS, CPU_SWEEPS
from quabimo_gpu.null_models.null_webs import GIVEN
from quabimo_gpu.pages.web_page import WebPage
from quabimo_gpu.reading.common.advice import as_argument, as_flags
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.results.null_test import NullTest
from quabimo_gpu.settings.values import Settings
from quabimo_gpu.webs.web import Web

_FOLDER = "repeated"


def introduction(page: WebPage) -> str:
    """What the commands need, and what they cannot do."""
    origin, test = page.modules.web.origin, page.test
    if origin:
        said = f"To repeat it in that version, from {origin.file} (SHA-256 {origin.sha256[:16]}...)"
    else:
        said = (
            "The result does not say from which file its web came, or how that was read. To repeat "
            "it in that version, put the file and its reading options in the place of FILE"
        )
    timed = page.modules.is_cut_short or (test and test.cut_short)
    return f"{said}; a search that was cut short may end elsewhere:" if timed else f"{said}:"


def _source(web: Web) -> str:
    if not web.origin:
        return "FILE --binary" if web.is_binary else "FILE"
    file = as_argument(f"./{web.origin.file}" if web.origin.file[0] == "-" else web.origin.file)
    flags = web.origin.reading | ({"binary": True} if web.origin.binary else {})
    return f"{file} {as_flags(flags)}".strip()


def search_flags(settings: Settings) -> dict[str, Any]:
    """Those that differ from the defaults and can change a result."""
    usual = Settings(ladders=CPU_LADDERS, sweeps=CPU_SWEEPS).deciding()
    return {k: v for k, v in settings.deciding().items() if v not in (usual[k], None)}


def _result_flags(result: ModuleWeb) -> dict[str, Any]:
    """What a GPU chose is needed to repeat its search on any machine."""
    own = {name: getattr(result.settings, name) for name in ("ladders", "sweeps")}
    return search_flags(result.asked.updated(own))


def _test_flags(test: NullTest) -> dict[str, Any]:
    flags = {"n": test.n, "model": test.model} | search_flags(test.settings)
    flags |= {"within_sites": True} if test.within_sites else {}
    flags |= {"indices": True} if test.index_names == INDICES else {"index": list(test.index_names)}
    return flags | ({} if test.generations or not test.tests_q else {"null_search": "full"})


def _call(name: str, **arguments: Any) -> str:
    given = ", ".join(f"{key}={value}" for key, value in arguments.items())
    return f'qb.{name}("{_FOLDER}", {given})'


def commands(page: WebPage) -> list[str]:
    """A later step that would not find the same modules itself takes them from a folder."""
    result, test, found = page.modules, page.test, page.stability
    source, flags, later = _source(result.web), _result_flags(result), []
    shallow = {name: value for name, value in flags.items() if name != "deep"}
    own_search = not (result.is_given or result.was_improved)
    steps: dict[str, Any] = {"certify": True} if result.proof else {}
    if test and test.model == GIVEN:
        own: dict[str, Any] = {
            "indices": list(test.index_names),
            "config": search_flags(test.settings),
        }
        later.append(_call("null_test", nulls="YOUR_NULLS", **own))
    elif test:
        alone = own_search and search_flags(test.settings) == shallow
        own = _test_flags(test)
        if not alone:  # or the result's own would be the default
            own = {name: test.settings.deciding()[name] for name in shallow} | own
        own = {name: value for name, value in own.items() if value is not None}
        later.append(f"quabimo nulls {source if alone else _FOLDER} {as_flags(own)}")
    if found:
        drawn = search_flags(found.settings) if found.settings else shallow | {"seed": found.seed}
        if drawn == {k: v for k, v in shallow.items() if k != "target_q"} and not result.is_given:
            steps["resample"] = found.n
        else:
            later.append(_call("resample", n=found.n, config=drawn))
    if any(_FOLDER in line.replace(source, "") for line in later):
        steps["out"] = _FOLDER
    if result.is_given:
        saving = f'.save("{_FOLDER}")' if later else ""
        return [f"qb.from_labels(YOUR_WEB, YOUR_ROW_LABELS, YOUR_COL_LABELS){saving}", *later]
    return [f"quabimo modules {source} {as_flags(flags | steps)}", *later]
