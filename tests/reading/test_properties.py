"""Random webs in random layouts read back, and damage raises nothing but an InputError."""

import contextlib
import csv
import io
import random

import numpy as np
import pandas as pd
import pytest
import rdata

import quabimo_gpu as qb
from tests.reading.meadow import LINKS, TABLE, advised, links, text
from tests.reading.writers import workbook

GENERA = ["Apis", "Hübneria", "Vespa", "Rosa", "Aloë", "Salix", "Musca", "Poa", "Carex", "Pieris"]
EPITHETS = ["alba", "sp. 1", "cf. nigra", "o'brieni", "major (L.)", "minor, dark", "rubra"]


def random_web(rng):
    rows, cols = rng.randint(3, 12), rng.randint(4, 12)
    names = rng.sample([f"{a} {b}" for a in GENERA for b in EPITHETS], rows + cols)
    weights = rng.choice([[1], [1, 1, 2, 3, 7, 40, 1500], [0.25, 1.5, 12.75]])
    matrix = [
        [rng.choice(weights) * (rng.random() < 0.4) for _ in range(cols)] for _ in range(rows)
    ]
    for at in range(max(rows, cols)):
        matrix[at % rows][at % cols] = rng.choice(weights)
    return qb.Web(matrix, names[:rows], names[rows:])


def as_matrix(web, rng):
    rows, cols, body = list(web.row_names), list(web.col_names), web.matrix
    if rng.random() < 0.3:
        cols.append(rng.choice(["Total", "sum", "Row totals"]))
        body = np.column_stack([body, body.sum(1)])
    if rng.random() < 0.3:
        rows.append(rng.choice(["TOTAL", "Grand Total"]))
        body = np.vstack([body, body.sum(0)])
    if rng.random() < 0.2:
        cols.insert(0, rng.choice(["Abundance", "No. of flowers", "Hosts examined"]))
        body = np.column_stack([[rng.randint(1, 99) for _ in rows], body])
    zero = rng.choice([0, 0, "", "NA"])
    body = [[cell or zero for cell in row] for row in body.tolist()]
    if rng.random() < 0.3:
        header = zip(
            *((*name.partition(" ")[::2], n) for n, name in enumerate(cols, 1)), strict=True
        )
        labels = [[*name.partition(" ")[::2], n] for n, name in enumerate(rows, 1)]
        return [["", "", "", *line] for line in header] + [
            label + row for label, row in zip(labels, body, strict=True)
        ]
    corner = rng.choice([[""], ["species"], []])
    return [corner + cols] + [[name, *row] for name, row in zip(rows, body, strict=True)]


def as_long(web, rng):
    rows = [[*pair, float(weight)] for pair, weight in links(web).items()]
    rows.append([*rows[0][:2], rows[0][2] / 2])
    rows[0][2] /= 2
    rng.shuffle(rows)
    header = rng.choice([[], [["plant", "visitor", "n"]], [["from", "to", "weight"]]])
    if header and rng.random() < 0.3:
        return [[n or "", *row] for n, row in enumerate(header + rows)]
    return header + rows


def as_bytes(table, rng):
    if rng.random() < 0.1:
        return workbook("xls", {"web": table})
    sep, file = rng.choice(",;\t"), io.StringIO()
    mark = "," if sep == ";" and rng.random() < 0.5 else "."
    file.write(rng.choice(["", "", "# counts, by day\n", "Meadow survey\n\n"]))
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(
        file, delimiter=sep, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n", "\r"])
    )
    trailing = [""] * rng.choice([0, 0, 1, 3])
    for row in table:
        cells = [f"{c:g}".replace(".", mark) if isinstance(c, float) else c for c in row]
        writer.writerow(cells + trailing)
    return file.getvalue().encode(
        rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252", "mac-roman"])
    )


@pytest.mark.parametrize("layout", [as_matrix, as_long])
def test_random_layouts_read_back(layout):
    for seed in range(400):
        web = random_web(rng := random.Random(seed))
        data = as_bytes(layout(web, rng), rng)
        assert links(qb.read_web(io.BytesIO(data))) == links(web), (seed, data)


def samples(tmp_path):
    rdata.write_rda(
        tmp_path / "web.rda", {"web": pd.DataFrame(LINKS, columns=[*"abc"])}, compression=None
    )
    return [
        text(TABLE).encode(),
        text([("site", "plant", "visitor", "n"), *(("x", *link) for link in LINKS)], ";").encode(),
        b"1 0 2\n0 3 1\n4 4 0\n",
        b'*Vertices 4 2\n1 "a"\n2 "b"\n*Edges\n1 3 2\n2 4 1\n',
        b"% bip unweighted\n% 2 2 2\n1 1\n2 2\n",
        b"%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1.5\n2 2 3\n",
        (tmp_path / "web.rda").read_bytes(),
        *(workbook(kind, {"web": TABLE}) for kind in ("xlsx", "xls", "ods")),
    ]


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        junk = rng.choice([b"", rng.randbytes(1), bytes([rng.choice(b',;\n"\t #-.9e')]), b"9" * 30])
        data[at : at + rng.choice([0, 1, 1, 8, len(data)])] = junk
    return bytes(data)


def test_damage_raises_only_input_errors(tmp_path):
    refused = 0
    for sample in samples(tmp_path):
        for seed in range(200):
            data = damaged(sample, random.Random(seed))
            try:
                qb.read_web(io.BytesIO(data))
            except qb.InputError as error:
                refused += 1
                for options in advised(error):
                    with contextlib.suppress(qb.InputError):
                        qb.read_web(io.BytesIO(data), **options)
    assert refused > 1000
