"""The sample of each format version opens whole."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import quabimo_gpu as qb
from quabimo_gpu.cli.main import main
from tests.released.test_stored import holds, null_values

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.mark.parametrize("name", ["null_test_v2", "study_v1", "stability_v1", "comparison_v1"])
def test_a_sample_loses_nothing(name, tmp_path):
    sample, again = FIXTURES / f"{name}.json", tmp_path / "again.json"
    qb.load(sample).save(again)
    assert holds(json.loads(again.read_bytes()), json.loads(sample.read_bytes()))


def test_a_store_of_version_2_opens_and_grows(tmp_path):
    store = shutil.copytree(FIXTURES / "store_v2", tmp_path / "store")
    with (store / "null_values.csv").open() as file:
        rows = list(csv.DictReader(file))
    then = null_values(store)
    (test,) = qb.load_store(store)
    assert test.null_q.tolist() == then
    chunks = {path: path.read_bytes() for path in store.glob("webs/*/*")}

    web = shutil.copy(FIXTURES / "releases" / "53fd002" / "meadow.csv", tmp_path)
    assert main(["nulls", str(web), "-n", "45", "--indices", "--out", str(store)]) == 0
    with (store / "null_values.csv").open() as file:
        now = list(csv.DictReader(file))
    assert len(now) == 45
    assert [(row["q"], row["h2"]) for row in now[:40]] == [(row["q"], row["h2"]) for row in rows]
    assert {path: path.read_bytes() for path in chunks} == chunks
