"""Files that another program holds, as Windows refuses them."""

import os
from pathlib import Path

import pytest

from quabimo_gpu.support import files


def refuse(monkeypatch, owner, name, times):
    real, refusals = getattr(owner, name), iter(range(times))

    def busy(*arguments):
        if next(refusals, None) is not None:
            raise PermissionError(13, "Access is denied")
        return real(*arguments)

    monkeypatch.setattr(owner, name, busy)


def test_a_file_that_is_held_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "BUSY_SECONDS", 60)
    refuse(monkeypatch, os, "replace", 3)
    refuse(monkeypatch, Path, "open", 3)
    files.write_atomically(tmp_path / "summary.csv", b"new")
    assert files.read_bytes(tmp_path / "summary.csv") == b"new"


def test_a_file_that_stays_open_is_named_and_kept(tmp_path, monkeypatch):
    (path := tmp_path / "summary.csv").write_bytes(b"old")
    monkeypatch.setattr(files, "BUSY_SECONDS", 0.05)
    refuse(monkeypatch, os, "replace", 10**9)
    with pytest.raises(PermissionError, match=r"open in another program.*summary\.csv"):
        files.write_atomically(path, b"new")
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]
