"""Filling the template."""

import base64
import functools
import hashlib
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from quabimo_gpu.analysis.indices import TITLES
from quabimo_gpu.pages import charts, commands, prose
from quabimo_gpu.pages.references import REFERENCES
from quabimo_gpu.pages.web_page import WebPage
from quabimo_gpu.results.layers import Layers
from quabimo_gpu.support.files import PathLike, write_atomically
from quabimo_gpu.support.text import counted, printable, with_error
from quabimo_gpu.version import __version__

_ASSETS = Path(__file__).parent / "assets"
_SCRIPTS = ("common", "painter", "matrix", "table", "roles", "main")


def _figure(value: float, form: str = ".4g") -> str:
    return "" if math.isnan(value) else format(value, form)


def _as_text(value: Any) -> Any:
    return printable(value) if type(value) is str else value


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_as_text,
        keep_trailing_newline=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"figure": _figure, "counted": counted, "with_error": with_error}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    script = "\n".join((_ASSETS / f"{name}.js").read_text("utf-8") for name in _SCRIPTS)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    style = (_ASSETS / "report.css").read_text("utf-8")
    assets = {"script": Markup(script), "script_digest": digest, "style": Markup(style)}
    helpers = {"prose": prose, "charts": charts, "titles": TITLES, "version": __version__}
    helpers |= {"commands": commands, "references": REFERENCES}
    return environment.get_template("report.html", globals=assets | helpers)


def write_page(
    pages: Sequence[WebPage],
    path: PathLike,
    as_study: bool,
    left_out: Sequence[tuple[str, str]] = (),
) -> None:
    """`left_out` names the webs that have no result, each with the reason."""
    _write(path, pages=pages, as_study=as_study, left_out=left_out, layers=None)


def write_layers_page(found: Layers, path: PathLike) -> None:
    """It needs no script."""
    from quabimo_gpu.pages.layers import contents

    _write(path, pages=[], as_study=False, layers=contents(found))


def _write(path: PathLike, **contents: Any) -> None:
    page = _template().render(**contents)
    write_atomically(path, page.encode(errors="backslashreplace"))
