"""Encodings, separators and numbers."""

import bz2
import gzip
import io
import lzma

import pytest

import quabimo_gpu as qb
from quabimo_gpu.support import files
from tests.reading.meadow import TABLE, advised, assert_meadow, text


@pytest.mark.parametrize("separator", [",", "\t", ";", "|", " "])
def test_a_plain_matrix(tmp_path, separator):
    path = tmp_path / "meadow.txt"
    lines = '""~bee~"fly, small"\nivy~1~0.5\nHübner~0~2e1\n'
    path.write_text(lines.replace("~", separator), "utf-8")
    web = qb.read_web(path)
    assert (web.name, web.row_names) == ("meadow", ["ivy", "Hübner"])
    assert web.col_names == ["bee", "fly, small"]
    assert web.matrix.tolist() == [[1, 0.5], [0, 20]]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac-roman"]
)
@pytest.mark.parametrize("name", ["Hübner", "Pérez", "Aïra sp.", "Núñez", "Forsskål", "Élodea"])
def test_encodings(read, encoding, end, name):
    web = read(text([["", "bee", "fly"], [name, 1, 2], ["ivy", 0, 3]], end=end).encode(encoding))
    assert web.row_names == [name, "ivy"]
    is_guess = encoding not in ("utf-8", "utf-8-sig", "utf-16")
    assert any("--encoding" in notice for notice in web.notices) == is_guess


def test_an_encoding_can_be_named(read):
    data = ",a,b\nŁąka,1,2\nivy,0,3".encode("cp1250")
    assert read(data, encoding="cp1250").row_names[0] == "Łąka"
    with pytest.raises(qb.InputError, match="line 2 is not utf-8"):
        read(data, encoding="utf-8")


@pytest.mark.parametrize(
    "content",
    [
        '# Visits, 2019\n# 5" tubes, by hand, daily\n' + text(TABLE),
        "Visits to the meadow\n\n" + text(TABLE) + "\nSource: field notes\n",
        "Visits to the meadow,,,,\n,,,,\n" + text(TABLE) + ",,,,\n",
        text(TABLE, end="\n\n"),
        text(TABLE, end=",,\n"),
        text(TABLE[:1]) + text(TABLE[1:], end=",\n"),
        text(TABLE, sep=", "),
        text(["", *row] for row in TABLE),
        "sep=;\n" + text(TABLE, ";"),
    ],
)
def test_clutter_round_a_table(read, content):
    assert_meadow(read(content))


@pytest.mark.parametrize(
    ("cells", "options", "values"),
    [
        ("0,5;12,25", {}, [0.5, 12.25]),
        ("1.234,5;2", {}, [1234.5, 2]),
        ("1,234.5;2", {}, [1234.5, 2]),
        ("1\u00a0234;2", {}, [1234, 2]),
        ("1,234;2", {"decimal": "comma"}, [1.234, 2]),
        ("1,234;2", {"decimal": "point"}, [1234, 2]),
        ("TRUE;FALSE", {}, [1, 0]),
    ],
)
def test_numbers(read, cells, options, values):
    assert read(f";a;b\nx;{cells}\ny;1;0\n", **options).matrix[0].tolist() == values


@pytest.mark.parametrize("cell", ["1,234", "1.234"])
def test_a_mark_that_may_be_either_stops_the_reading(read, cell):
    content = f";a;b\nx;{cell};2\ny;1;0\n"
    with pytest.raises(qb.InputError, match=f"line 2, column B is '{cell}'") as caught:
        read(content)
    assert {read(content, **each).matrix[0, 0] for each in advised(caught.value)} == {1234, 1.234}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",a,b\nx,1,2\ny,3,oops\n", "line 3.*'b'.*'oops'"),
        (",a,b\nx,1,-2\ny,3,1\n", "line 2.*'b'.*negative"),
        (",a,b\nx,1,Inf\ny,3,1\n", "line 2.*'b'.*infinite"),
        (",a,b\nx,1,2\ny,3\n", "line 3"),
        (",a,b\nx,5,2\n,a,b\ny,3,1\nz,0,1\n", "text at line 3"),
        ("ivy,bee,1\nivy,fly,3\noak,fly,many\nash,bee,1\n", "line 3.*'many'"),
        (",a,b\nx,1,2\ny,3,4,5\nz,1,1\n", "line [23]"),
        (',a,b\n"x,1,2\ny,3,4\n', "line 2: a quotation mark"),
        (";a;b\nx;1,5;2\ny;3;0.25\n", "one decimal mark"),
        (",Hübner,Pérez\nx,1,2\n".encode() + b"y\xff,3,1\n", "line 3 is not utf-8"),
        ("plant,visitor,n\n", "header but no rows"),
        ("plant,visitor,n\n,bee,1\n,fly,2\n", "two columns of species"),
        ("", "web.csv.*empty"),
        ("Dear colleague,\nhere are the data.\nYours\n", "no table"),
        ("<!DOCTYPE html><html></html>", "HTML"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (b"PK\x03\x04 and no more", "not a spreadsheet"),
        (gzip.compress(b",a\nx,1", mtime=0)[:-6], "cannot unpack"),
    ],
)
def test_a_bad_file_names_the_cause(read, content, message):
    with pytest.raises(qb.InputError, match=message):
        read(content)


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_packed_files(read, packer):
    assert_meadow(read(packer.compress(text(TABLE).encode())))


def test_streams(monkeypatch):
    data = text(TABLE).encode("utf-16")
    assert_meadow(qb.read_web(io.BytesIO(data)))
    assert_meadow(qb.read_web(io.StringIO(text(TABLE))))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert_meadow(web := qb.read_web("-"))
    assert web.name == "stdin"


def test_what_is_too_large_is_refused_unbuilt(read, tmp_path):
    with pytest.raises(qb.InputError, match="50,000,000"):
        read("".join(f"p{n},v{n}\n" for n in range(8000)))
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(files.MAX_FILE_BYTES + 1)
    with pytest.raises(qb.InputError, match="too large"):
        qb.read_web(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shet": 1}, "did you mean 'sheet'"),
        ({"range": "top"}, "like B3:K20"),
        ({"range": "X90"}, "is empty"),
        ({"sep": "tabs"}, "sep must be"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"drop": "Rosa cannina"}, "did you mean 'Rosa canina'"),
        ({"web": "north"}, "holds just one"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(qb.InputError, match=message):
        read(text(TABLE), **options)
