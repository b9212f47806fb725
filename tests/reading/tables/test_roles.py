"""Raw tables: which columns are counts, species, sites and metadata, and that nothing is lost."""

import io
import shlex

import openpyxl
import pytest

import quabimo_gpu as qb
from quabimo_gpu.cli.main import main
from tests.reading.meadow import COLS, LINKS, MATRIX, ROWS, TABLE, advised, assert_meadow, text
from tests.reading.writers import workbook

VISITS = [(row, col) for row, col, count in LINKS for _ in range(count)]


def beside(table, heading, cells, at=None):
    pairs = zip(table, [heading, *cells], strict=True)
    return [[*row, cell] if at is None else [*row[:at], cell, *row[at:]] for row, cell in pairs]


def first_advice(read, content, cause, **options):
    with pytest.raises(qb.InputError, match=cause) as caught:
        read(content, **options)
    return read(content, **advised(caught.value)[0])


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("HandlingTime", [10.5] * 11 + [3] * 11),
        ("weight (g)", [2, 3] * 11),
        ("x", range(1, 23)),
        ("n", range(1, 23)),
        ("vuosi", [2018, 2019] * 11),
        ("Type of interaction", ["visit", "theft"] * 11),
    ],
)
def test_what_is_no_count_is_passed_over(read, heading, cells):
    assert_meadow(read(text(beside([("plant", "visitor"), *VISITS], heading, cells))))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("N.IND", sorted([*range(180, 191)] * 2)),
        ("host number", [1, 2] * 11),
        ("kesto", [1.5, 2.25] * 11),
        ("marked", [0, 1] * 11),
        ("abundance", [len(row) for row, _ in VISITS]),
    ],
)
def test_a_doubtful_count_stops_the_reading(read, heading, cells):
    content = text(beside([("plant", "visitor"), *VISITS], heading, cells))
    assert_meadow(first_advice(read, content, "may hold no counts"))


def test_counts_in_several_columns_can_be_added_up(read):
    rows = [(row, col, n * (n % 2), n * (1 - n % 2)) for row, col, n in LINKS]
    content = text([("plant", "visitor", "May", "June"), *rows])
    assert_meadow(first_advice(read, content, "'May', 'June'"))


def test_yes_or_no_may_say_whether_there_is_a_link(read):
    content = "plant,visitor,visited\nivy,bee,yes\nivy,fly,no\noak,fly,yes\n"
    assert first_advice(read, content, "yes or no").matrix.tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize(
    "header",
    [
        [("Plant genus", "Plant species", "Bee genus", "Bee species", "n")],
        [("Plant", "", "Visitor", "", ""), ("Genus", "Species", "Genus", "Species", "Visits")],
        [("Plant", "Plant", "Bee", "Bee", "Data"), ("Genus", "Species", "Genus", "Species", "n")],
    ],
)
def test_genus_and_epithet_make_one_name(read, header):
    assert_meadow(read(text([*header, *((*a.split(), *b.split(), n) for a, b, n in LINKS)])))


def test_rows_with_no_partner_are_left_out_with_their_counts(read):
    rows = [*LINKS, (ROWS[0], "none", 2), (ROWS[1], "NA", 5), (f"{ROWS[0]} Total", "", 4)]
    assert_meadow(web := read(text([("plant", "visitor", "n"), *rows])))
    for amount, reason in ((2, "with no partner"), (5, "with a missing name"), (4, "of totals")):
        assert f"left out 1 row, adding up to {amount}, {reason}" in " ".join(web.notices)


@pytest.mark.parametrize("mark", ["", "idem"])
def test_names_that_are_typed_once(read, mark):
    rows = [(mark if at % 2 else row, col, n) for at, (row, col, n) in enumerate(LINKS)]
    content = text([("plant", "visitor", "n"), *rows])
    assert_meadow(first_advice(read, content, "may mean 'as above'"))


def test_merged_cells_need_no_advice(read):
    book = openpyxl.Workbook()
    for row in [("plant", "visitor", "n"), *LINKS]:
        book.active.append(row)
    for top in (2, 4, 6):
        book.active.merge_cells(f"A{top}:A{top + 1}")
    book.save(content := io.BytesIO())
    assert_meadow(read(content.getvalue()))


def test_rows_with_no_site_are_a_web_of_their_own(read):
    content = text(beside([("plant", "visitor", "n"), *LINKS], "site", [*"aabb", "", ""]))
    assert read(content, several=True)["(no site)"].total == 11
    assert_meadow(read(content, pool=True))


def test_a_globi_export_is_turned_row_by_row(read):
    rows = [
        (col, "pollinates", row) if at % 2 else (row, "flowersVisitedBy", col)
        for at, (row, col) in enumerate(VISITS)
    ]
    header = ("source_taxon_name", "interaction_type", "target_taxon_name")
    assert_meadow(read(text([header, *rows])))


@pytest.mark.parametrize(
    "name", ["Time sp", "bee 5%", "Musca means", "Carabus cover", "Total sp. 1", "X2 (Lon. : Dip.)"]
)
@pytest.mark.parametrize("at", [0, 1, 3])
def test_a_word_within_a_name_makes_no_margin(read, name, at):
    names = [name if n == at else col for n, col in enumerate(COLS)]
    table = [["", *names], *TABLE[1:]]
    assert read(text(table)).col_names == names
    assert read(text(zip(*table, strict=True))).row_names == names


@pytest.mark.parametrize("at", [1, 3, None])
@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("taxonomy", ["k__A; g__B", "k__A; g__C", "NA"]),
        ("Remarks", ["", "wet", ""]),
        ("confidence", [0.9, 1, 0.75]),
        ("corolla_length", [2.5, 11.25, 7.5]),
        ("Sample no.", [4, 9, 2]),
    ],
)
def test_metadata_stands_anywhere(read, heading, cells, at):
    content = text(beside(TABLE, heading, cells, at))
    if at == 3 and isinstance(cells[0], str):
        web = first_advice(read, content, "parts .* from the other counts")
    else:
        web = read(content)
    assert_meadow(web)
    assert any("set aside" in notice and heading in notice for notice in web.notices)


def test_metadata_above_and_below(read):
    above = [["Elevation", 100, 250, 900, 40], ["Family", *["Apidae", "Muscidae"] * 2]]
    assert_meadow(read(text([TABLE[0], *above, *TABLE[1:], ["Guild", *"abab"]])))


@pytest.mark.parametrize("heading", ["", "species"])
def test_names_in_the_last_column(read, heading):
    assert_meadow(read(text(beside([COLS, *MATRIX], heading, ROWS))))


def test_stacked_sites(read):
    twice = [[2 * cell for cell in row] for row in MATRIX]
    body = [
        [name, *row] for matrix in (MATRIX, twice) for name, row in zip(ROWS, matrix, strict=True)
    ]
    sites = ["n"] * 3 + ["s"] * 3
    blank = [""] * 4
    side_by_side = [
        [*row, *more[1:]] for row, more in zip(TABLE, [TABLE[0], *body[3:]], strict=True)
    ]
    for table in (
        beside([TABLE[0], *body], "Paikka", sites, 0),
        beside([TABLE[0], *body], "Site", ["n", "", "", "s", "", ""], 0),
        beside([TABLE[0], *body], "Farm", sites),
        [TABLE[0], ["n", *blank], *body[:3], ["s", *blank], *body[3:]],
        [["Site", *"nnnnssss"], *side_by_side],
    ):
        webs = read(text(table), several=True)
        assert {name: web.matrix.tolist() for name, web in webs.items()} == {
            "n": MATRIX,
            "s": twice,
        }
    assert read(text(beside([TABLE[0], *body], "Month", [5] * 3 + [6] * 3, 0))).shape == (3, 4)


def test_all_that_is_left_out_is_counted(read):
    table = beside(TABLE, "Total", [4, 7, 11])
    assert "adding up to 22: 'Total'" in read(text(table)).notices[0]
    assert "adding up to 7" in read(text(TABLE), drop=COLS[0]).notices[0]
    assert (
        "4 numbers outside the range, adding up to 11"
        in read(text(TABLE), range="A1:E3").notices[0]
    )


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Клевер луговой", "Липа", "Шмель земляной"]),
        ("cp932", ["シロツメクサ", "蒲公英", "ニホンミツバチ"]),
        ("cp1250", ["jetel luční", "řebříček", "čmelák zemní"]),
        ("cp1250", ["koniczyna łąkowa", "wierzba", "pszczoła miodna"]),
        ("cp1253", ["τριφύλλι", "θυμάρι", "μέλισσα"]),
    ],
)
def test_other_encodings_are_never_garbled_in_silence(read, encoding, names):
    content = text([["", "a", "b"], *([name, 1, 2] for name in names)]).encode(encoding)
    assert first_advice(read, content, "encoding is in doubt").row_names == names
    assert_meadow(read(text(beside(TABLE, "note", names)).encode(encoding)))


@pytest.mark.parametrize("control", ["\0", "\x0b", "\x1b", "\x7f", "\x9b"])
def test_a_control_character_is_removed(read, control):
    content = text([("plant", "visitor", "n"), (ROWS[0] + control, *LINKS[0][1:]), *LINKS[1:]])
    assert_meadow(web := read(content))
    assert "control characters were removed" in web.notices[-1]


def test_a_hidden_sheet_is_read_only_by_name(read):
    book = openpyxl.load_workbook(io.BytesIO(workbook("xlsx", {"old": TABLE[:3], "new": TABLE})))
    book["old"].sheet_state, book.active = "hidden", 1
    book["new"]["XFD1048576"].fill = openpyxl.styles.PatternFill("solid", "FFFF00")
    book.save(content := io.BytesIO())
    assert_meadow(web := read(content.getvalue()))
    assert web.notices == ["left out 1 hidden sheet: 'old' (--sheet)"]
    assert read(content.getvalue(), sheet="old").total == 11


def test_a_sum_of_sheets_takes_no_key_and_lacks_no_site(read):
    key = [("column", "meaning"), ("n", "visits seen"), ("site", "where")]
    assert_meadow(read(workbook("xlsx", {"key": key, "web": TABLE}), pool=True))
    spoilt = [*TABLE[:3], [ROWS[2], "many", 0, 0, 7]]
    with pytest.raises(qb.InputError, match=r"sheet 'b'.*'many', not a number"):
        read(workbook("xlsx", {"a": TABLE, "b": spoilt}), pool=True)


def test_a_rich_site_is_not_taken_for_the_union_of_the_others(read):
    rich = [TABLE[0], *([row[0], *(3 * cell for cell in row[1:])] for row in TABLE[1:])]
    book = workbook("xlsx", {"rich": rich, "a": TABLE[:3], "b": [TABLE[0], TABLE[3]]})
    assert read(book, pool=True).total == 88


def test_advice_ends_with_flags_that_give_the_web_it_shows(tmp_path, capsys):
    header = ("site", "host's name", "-guest $x", "n", "visits seen", "other guest")
    rows = [("ab"[n % 2], row, col, n, n + 1, COLS[n % 3]) for row, col, n in LINKS]
    (path := tmp_path / "web.csv").write_text(text([header, *rows]))
    command = ["modules", str(path), "--backend", "cpu"]
    assert main([*command, "--transpose"]) == 2
    offers = capsys.readouterr().err.splitlines()[1:4]
    assert len(offers) == 3
    for offer in offers:
        flags = shlex.split(offer.partition(" in Python): ")[2])
        assert "--transpose" in flags
        assert main([*command, *flags]) == 0
        assert (
            offer.partition(", such as")[0].split("the first of")[-1].strip()
            in capsys.readouterr().err
        )
