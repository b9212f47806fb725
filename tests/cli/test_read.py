import csv
import json
from pathlib import Path

import quabimo_gpu as qb

SHEET = """\
id,site,plant,visitor,visits,year
1,a/b,ivy,bee,3,2001
2,a/b,oak,fly,2,2001
3,A_B,ivy,"fly\x1b",4,2002
4,A_B,oak,bee,1,2002
5,bare,ivy,bee,0,2002
"""


def test_it_shows_the_roles_the_webs_and_a_corner(quabimo):
    Path("sheet.csv").write_text(SHEET)
    run = quabimo("read", "sheet.csv")
    lines = [" ".join(line.split()) for line in run.out.splitlines()]
    assert (run.status, "\x1b" in run.out) == (0, False)
    assert {
        "column A id metadata row numbers",
        "column C plant lower level",
        "column E visits count its heading says so",
        "sheet a/b: 2 x 2 species, 2 links, total 5",
        "sheet bare: no interactions",
        "ivy 3 0",
    } <= set(lines)
    record = json.loads(quabimo("read", "sheet.csv", "--json").out)
    assert [role["role"] for role in record["roles"]][1:3] == ["site", "lower level"]
    assert [web["total"] for web in record["webs"]] == [5, 5]


def test_clean_matrices_read_back_and_overwrite_nothing(quabimo):
    Path("sheet.csv").write_text(SHEET)
    assert quabimo("read", "sheet.csv", "--out", "clean").status == 0
    written = [qb.read_web(Path("clean", name)) for name in ("sheet_a_b.csv", "sheet_A_B_2.csv")]
    for web, original in zip(written, qb.read_webs("sheet.csv").values(), strict=True):
        assert web.to_frame().equals(original.to_frame())
        assert not web.notices
    assert quabimo("read", "sheet.csv", "--out", "clean").status == 2
    assert quabimo("read", "sheet.csv", "--pool", "--out", ".", "--force").status == 2
    assert Path("sheet.csv").read_text() == SHEET


def test_a_site_with_no_interactions_has_a_row_in_the_summary(quabimo):
    Path("sheet.csv").write_text(SHEET)
    assert quabimo("nulls", "sheet.csv", "-n", 2, "--out", "out").status == 0
    rows = list(csv.DictReader(Path("out/summary.csv").read_text().splitlines()))
    assert (rows[2]["web"], rows[2]["q"]) == ("sheet bare", "")
    assert "no interactions" in rows[2]["error"]
