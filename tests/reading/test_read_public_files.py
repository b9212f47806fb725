"""Files as their authors saved them."""

import csv

import pytest

import quabimo_gpu as qb
from tests.reading.meadow import advised


def figures(web):
    linked = web.matrix > 0
    return [linked.any(1).sum(), linked.any(0).sum(), linked.sum(), round(web.matrix.sum(), 6)]


def test_each_reads_unaided_or_as_its_message_advises(shared):
    rows = list(csv.DictReader((shared / "files" / "expected.csv").read_text("utf-8").splitlines()))
    assert len(rows) >= 28
    for row in rows:
        path, choices = shared / "files" / row["file"], [{}]
        if row["unaided"] != "read":
            try:
                qb.read_web(path)
            except qb.InputError as error:
                choices = advised(error)
        expected = [float(row[name]) for name in ("rows", "cols", "links", "total")]
        readings = (figures(qb.read_web(path, **options)) for options in choices)
        assert expected in readings, row["file"]


def test_an_umlaut_in_mac_roman_survives(shared):
    web = qb.read_web(shared / "files" / "cagnolo_2011.csv")
    assert any("Hübner" in name for name in web.row_names + web.col_names)


@pytest.mark.parametrize(
    ("name", "options"),
    [("Gilarranz2014.xlsx", {}), ("CapCreusNtw.csv", {"lower": "plant", "higher": "gen_sp"})],
)
def test_sites_come_apart(shared, name, options):
    assert len(qb.read_webs(shared / "files" / name, **options)) == 12


def test_clean_webs_draw_no_guesses(shared):
    for path in (shared / "webs").iterdir():
        assert not [notice for notice in qb.read_web(path).notices if "(--" in notice], path.name
