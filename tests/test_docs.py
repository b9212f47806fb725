"""The Python of the README and the manual runs, and their links lead somewhere."""

import re
import shutil
from pathlib import Path

import pytest
from matplotlib import pyplot

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    return re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run_page(page):
        names = {}
        exec("\n".join(blocks(page)), names)
        return names

    yield run_page
    pyplot.close("all")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p) and p.name != "from-r.md"], ids=lambda page: page.name
)
def test_the_examples_run(run, page):
    assert run(page)["web" if page.name in ("nulls.md", "files.md", "layers.md") else "mod"]


def test_the_papers_session_gives_what_the_page_says(run, shared):
    shutil.copy(shared / "webs" / "memmott1999.csv", ".")
    names = run(ROOT / "docs" / "from-r.md")
    assert (round(names["mod"].likelihood, 6), list(names["hubs"])) == (
        0.304596,
        ["Syritta.pipiens"],
    )
    assert 30 < names["z"] < 70


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
