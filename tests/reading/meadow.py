"""One small web, which the tests of the readers write in every layout."""

ROWS = ["Hedera helix", "Quercus robur", "Rosa canina"]
COLS = ["Apis mellifera", "Musca domestica", "Bombus pratorum", "Vespa crabro"]
MATRIX = [[3, 1, 0, 0], [0, 2, 5, 0], [4, 0, 0, 7]]
TABLE = [["", *COLS], *([name, *row] for name, row in zip(ROWS, MATRIX, strict=True))]
LINKS = [(ROWS[i], COLS[j], n) for i, row in enumerate(MATRIX) for j, n in enumerate(row) if n]


def text(table, sep=",", end="\n"):
    return "".join(sep.join(map(str, row)) + end for row in table)


def links(web):
    pairs = zip(*web.matrix.nonzero(), strict=True)
    return {(web.row_names[i], web.col_names[j]): web.matrix[i, j] for i, j in pairs}


def assert_meadow(web):
    assert links(web) == {(row, col): count for row, col, count in LINKS}
    assert (web.row_names, web.col_names) == (ROWS, COLS)


def advised(error):
    """The sets of options that an error offers."""
    return error.readings
