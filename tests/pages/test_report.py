import dataclasses
import html
import json
import re
import shlex
from pathlib import Path

import pytest

import quabimo_gpu as qb
from quabimo_gpu.cli.main import main
from quabimo_gpu.support.text import with_error
from tests.reference import random_web

WEB = qb.Web(random_web(1, 8, 12), name="meadow")


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def text_of(path):
    page = re.sub(r"<(script|style).*?</\1>", "", Path(path).read_text("utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<.*?>", " ", page, flags=re.DOTALL)).split())


def test_it_says_how_sure_q_is():
    mod = qb.compute_modules(WEB, seed=1)
    for changed, words in (
        ({}, "4 of 4 independent runs of the search reached this Q. That is evidence, not proof"),
        ({"ladders_agreeing": 1}, "Not confirmed"),
        ({"stop_reason": "time_limit"}, "Cut short"),
    ):
        assert words in text_of(qb.report(dataclasses.replace(mod, **changed)))
    assert "Proved" in text_of(qb.report(qb.certify(mod).best))
    assert "DIRTLPAwb+ (Beckett 2016)" in text_of(qb.report(qb.compute_modules(WEB, "Beckett")))


def test_it_says_what_was_tested_and_how_to_get_the_rest():
    mod = qb.compute_modules(WEB, seed=1)
    alone = text_of(qb.report(mod))
    assert ("quabimo nulls" in alone, "--resample" in alone, "Patefield" in alone) == (
        True,
        True,
        False,
    )
    test = qb.null_test(mod, 99)
    tested = text_of(qb.report(test))
    z = with_error(test.z, test.z_se)
    assert (
        f"99 null webs from the r2dtable model, which keeps each species' total: z = {z}" in tested
    )
    assert tested.count(z) == 2  # also in the table
    assert "The ± after a z-score is its standard error" in tested
    assert "Patefield 1981. An efficient method" in tested
    assert "too few" in text_of(qb.report(qb.null_test(mod, 5)))
    assert "Q was not tested" in text_of(qb.report(qb.null_test(mod, 5, "restricted")))
    assert "not significantly" in text_of(qb.report(qb.null_test(WEB, nulls=[WEB] * 20)))


def test_its_commands_repeat_the_work(capsys):
    WEB.to_frame().T.to_csv("my web.csv")
    first = [
        "nulls",
        "my web.csv",
        "--transpose",
        "-n",
        "40",
        "--model",
        "vaznull",
        "--index",
        "nodf",
        "--effort",
        "0.5",
    ]
    assert main([*first, "--json", "--out", "out"]) == 0
    expected = json.loads(capsys.readouterr().out)
    modules, nulls = re.findall(
        r"<pre><code>quabimo (.*?)</code>", Path("out/report.html").read_text("utf-8")
    )
    assert main([*shlex.split(html.unescape(nulls)), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == expected
    assert main([*shlex.split(html.unescape(modules)), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["q"] == expected["q"]


@pytest.mark.parametrize("name", ["result.json", "null_test.json", "store"])
def test_what_the_release_saved_gives_a_report(request, name):
    saved = request.config.rootpath / "tests/fixtures/releases/53fd002" / name
    assert main(["report", str(saved), "--out", "old.html"]) == 0
    assert "in quabimo-gpu 0.1.0" in text_of("old.html")
    assert main(["report", str(saved), "--out", "old.html"]) == 2


def test_parts_of_other_webs_are_refused():
    mod = qb.compute_modules(WEB, seed=1)
    with pytest.raises(qb.InputError, match="same web"):
        qb.report(mod, test=qb.null_test(WEB.binary(), 2))
    with pytest.raises(qb.InputError, match="a null test or a stability"):
        qb.report(mod, test=WEB)


def test_a_large_web_stays_small():
    mod = qb.compute_modules(random_web(1, 100, 400, "rates", 1), seed=1, steps=1)
    assert qb.report(mod).stat().st_size < 1.5e6


def test_notebooks_get_a_summary_in_which_names_stay_text():
    mod = qb.compute_modules(qb.Web(WEB.matrix, name="<b>$x$"), seed=1)
    for result in (mod, qb.null_test(mod, 2), qb.resample(mod, 2), qb.null_tests([mod], 2)):
        assert "&lt;b&gt;$x$" in result._repr_html_()
        assert "<b>" not in result._repr_html_()
