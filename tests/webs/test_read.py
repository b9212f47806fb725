import pytest

import quabimo_gpu as qb


@pytest.mark.parametrize("separator", [",", "\t"])
def test_a_plain_matrix(tmp_path, separator):
    path = tmp_path / "meadow.txt"
    path.write_text('|bee|"fly, small"\nivy|1|0.5\nHübner|0|2e1\n'.replace("|", separator), "utf-8")
    web = qb.read_web(path)
    assert (web.name, web.row_names) == ("meadow", ["ivy", "Hübner"])
    assert web.col_names == ["bee", "fly, small"]
    assert web.matrix.tolist() == [[1, 0.5], [0, 20]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b\nx,1,2\ny,3,oops\n", "line 3.*'b'.*'oops'"),
        (",a,b\nx,1,-2\ny,3,1\n", "line 2.*'b'.*negative"),
        (",a,b\nx,1,2\ny,3\n", "line 3"),
        ("", "web.csv"),
    ],
)
def test_a_bad_file_names_the_place(tmp_path, text, message):
    (tmp_path / "web.csv").write_text(text)
    with pytest.raises(qb.InputError, match=message):
        qb.read_web(tmp_path / "web.csv")
