"""The manual's examples print what it says, its links lead somewhere, and `help()` is complete."""

import contextlib
import inspect
import io
import re
import shutil
from pathlib import Path

import pytest
from matplotlib import pyplot

import quabimo_gpu as qb
from tests.released.surface import public_names

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def python_of(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Gives the lines that a page's Python prints."""
    monkeypatch.chdir(tmp_path)

    def run_page(page):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(python_of(page), {})
        return printed.getvalue().splitlines()

    yield run_page
    pyplot.close("all")


@pytest.mark.parametrize("page", list(filter(python_of, PAGES)), ids=lambda page: page.name)
def test_the_examples_print_what_their_comments_say(request, run, page):
    if "memmott1999.csv" in python_of(page):
        shutil.copy(request.getfixturevalue("shared") / "webs" / "memmott1999.csv", ".")
    said = re.findall(r"^print\(.*\)  # (.*)", python_of(page), re.MULTILINE)
    for block in re.findall(
        r"print\(\w+\)\n```\n\n```text\n(.*?)```", page.read_text("utf-8"), re.S
    ):
        said += block.splitlines()
    printed = iter(run(page))
    assert said
    assert [line for line in said if line not in printed] == []  # in that order


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_files_that_the_architecture_names_exist():
    text = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    paths = re.findall(r"`([\w./]+(?:/|\.py|\.cuh?|\.js|\.R|\.yml))`", text)
    assert len(paths) > 50
    assert [
        p for p in paths if not ((ROOT / p).exists() or (ROOT / "quabimo_gpu" / p).exists())
    ] == []


@pytest.mark.parametrize(
    "function",
    [*filter(inspect.isfunction, public_names().values()), qb.Web, qb.Settings],
    ids=lambda function: function.__name__,
)
def test_help_gives_every_argument_and_the_result(function):
    signature, text = inspect.signature(function), inspect.getdoc(function)
    arguments = text.partition("Args:\n")[2].partition("\n\n")[0]
    listed = ",".join(re.findall(r"^    (\S[^:]*):", arguments, re.MULTILINE))
    assert sorted(re.findall(r"\w+", listed)) == sorted(signature.parameters)
    assert ("\nReturns:\n" in text) == (signature.return_annotation not in (None, "None"))
