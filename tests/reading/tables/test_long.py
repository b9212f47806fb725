"""Long tables."""

import pytest

import quabimo_gpu as qb
from tests.reading.meadow import LINKS, ROWS, advised, assert_meadow, links, text

VISITS = [(row, col) for row, col, count in LINKS for _ in range(count)]
SITES = "site,plant,visitor,n\n" + text(("NA" if n < 4 else "EU", *x) for n, x in enumerate(LINKS))


@pytest.mark.parametrize(
    "table",
    [
        [("plant", "pollinator", "visits"), *LINKS],
        [("a", "b", "c"), *LINKS],
        [("Who", "", "What"), ("plant", "visitor", "visits"), *LINKS],
        *(
            [("plant", "bee", count), *LINKS]
            for count in ("no. of records", "visits_per_plot", "times observed")
        ),
        [("Table 1. Visits", " Mauritius"), ("plant", "visitor", "n"), *LINKS],
        [("plant", "visitor", "week"), *((*pair, 21) for pair in VISITS)],
        LINKS,
        [(ROWS[0].replace(" ", "\u00a0"), *LINKS[0][1:]), *LINKS[1:]],
        VISITS,
        [("host", "parasite"), *VISITS],
        [("visitor", "plant", "freq"), *((col, row, n) for row, col, n in LINKS)],
        [("count", "plant", "visitor"), *((n, row, col) for row, col, n in LINKS)],
        [("", "Var1", "Var2", "Freq"), *((n, *link) for n, link in enumerate(LINKS, 1))],
        [("plant", "visitor", "year"), *((*pair, 2000 + n) for n, pair in enumerate(VISITS))],
        [("plant", "visitor", "n"), *LINKS[:3], ("plant", "visitor", "n"), *LINKS[3:]],
        [("plant", "visitor", "n"), *LINKS, ("Total", "", 22)],
    ],
)
def test_layouts(read, table):
    assert_meadow(web := read(text(table)))
    assert "read as a long table" in " ".join(web.notices)


def test_columns_by_name_or_number(read):
    rows = [(*row.split(), col, n, 9.5) for row, col, n in LINKS]
    content = text([("genus", "epithet", "guest", "seen", "minutes"), *rows])
    assert_meadow(read(content, lower=["genus", "epithet"], higher="guest", count="seen"))
    assert_meadow(read(content, lower=[1, 2], higher=3, count=4))
    assert read(content, lower=1, higher=3, count="none").matrix.sum() == len(LINKS)
    with pytest.raises(qb.InputError, match="did you mean 'guest'"):
        read(content, lower=1, higher="gest")


@pytest.mark.parametrize("sep", ["\t", ";"])
def test_authors_and_years_stay_in_the_names(read, sep):
    rows = [("plant", "visitor"), ("ivy", "Apis L., 1758"), ("oak", "Musca L., 1758")]
    assert read(text(rows, sep)).col_names == ["Apis L., 1758", "Musca L., 1758"]


def test_numbered_species(read):
    web = read("plant_code,bee_code,visits\nivy,201,3\noak,202,1\nash,201,4")
    assert (web.col_names, web.matrix.sum()) == (["201", "202"], 8)


def test_sites(read):
    webs = read(SITES, several=True)
    assert {name: sum(links(web).values()) for name, web in webs.items()} == {"NA": 11, "EU": 11}
    assert links(read(SITES, web="EU")) == links(webs["EU"])
    assert_meadow(read(SITES, pool=True))
    assert_meadow(read(SITES, by="none"))
    assert list(read(SITES, several=True, by="site")) == ["NA", "EU"]


@pytest.mark.parametrize(
    ("content", "cause", "shapes"),
    [
        ("1,1,2\n1,2,1\n2,2,4\n3,1,1\n", "three columns", [(4, 3), (3, 2)]),
        ("plant,bee,n_flowers\nivy,a,9\nivy,a,9\n", "may hold no counts", [(1, 1), (1, 1)]),
        ("".join(f"{n},ivy,bee\n" for n in range(1, 7)), "may hold no counts", [(1, 1), (1, 1)]),
        ("Kasvi,Hyonteinen,A,B\nivy,x,1,2\nivy,y,3,4\n", "matrix or a list", [(2, 2)]),
        (SITES, "2 webs", [(3, 4), (2, 3)]),
        ("plant,visitor,n,visits\nivy,bee,1,2\noak,bee,3,4\n", "counts may be", [(2, 1), (2, 1)]),
        ("ivy,bee\noak,fly\nash,moth\n", "header or a pair", [(2, 2), (3, 3)]),
        ("a,b,c,n\nivy,bee,x,1\noak,fly,y,2\n", "species may be", [(2, 2)]),
        ("plant,visitor,n\nivy,bee,1\noak,,2\n", "line 3, column B has no name", [(1, 1)]),
    ],
)
def test_doubt_stops_with_advice_that_works(read, content, cause, shapes):
    with pytest.raises(qb.InputError, match=cause) as caught:
        read(content)
    assert [read(content, **each).shape for each in advised(caught.value)[: len(shapes)]] == shapes


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("oak,fly,many", "line 4, column C is 'many'"),
        ("oak,fly,-1", "line 4, column C is negative"),
        ("oak,fly", "line 4 ends before its count"),
        ("oak,fly, small,2", "line 4, column D has no header"),
    ],
)
def test_a_bad_row_is_named(read, line, message):
    with pytest.raises(qb.InputError, match=message):
        read(f"plant,visitor,visits\nivy,bee,1\nivy,fly,3\n{line}\nash,bee,1\n")
