import json
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

import quabimo_gpu as qb
from quabimo_gpu.cli.main import main
from tests.reference import random_web

WEB = random_web(2, 24, 30)
HASTY = {"seed": 1, "steps": 200, "rungs": 2, "threads": 1}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_store_resumes_extends_and_keeps_its_seed(tmp_path, searched):
    first = qb.null_test(WEB, n=8, steps=200, store=tmp_path)
    searched.clear()
    assert np.array_equal(
        qb.null_test(WEB, n=5, steps=200, store=tmp_path).null_q, first.null_q[:5]
    )
    longer = qb.null_test(WEB, n=11, steps=200, store=tmp_path, threads=3, backend="cpu")
    assert sorted(searched) == [8, 9, 10]
    np.testing.assert_equal(
        longer.values, qb.null_test(WEB, n=11, steps=200, seed=first.seed).values
    )
    np.testing.assert_equal(qb.load_store(tmp_path)[0].as_row(), longer.as_row())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "made with seed = 1, not 2"),
        ({"steps": 300}, "made with steps = 200, not 300"),
        ({"model": "vaznull"}, "made with r2dtable, not vaznull"),
        ({"web": WEB + np.eye(24, 30)}, "whose data differ"),
    ],
)
def test_other_data_or_settings_are_refused_and_nothing_is_touched(tmp_path, change, message):
    arguments = {"web": WEB, "n": 4, "store": tmp_path, **HASTY}
    qb.null_test(**arguments)
    before = contents(tmp_path)
    with pytest.raises(qb.InputError, match=message):
        qb.null_test(**arguments | change)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2],
        lambda data: b"",
        lambda d: d.replace(b"[0.", b"[0.0", 1),
    ],
    ids=["truncated", "empty", "altered"],
)
def test_only_a_damaged_chunk_is_done_again(tmp_path, searched, damage, caplog):
    whole = qb.null_test(WEB, n=12, store=tmp_path, **HASTY)
    (chunk,) = tmp_path.rglob("nulls-000003-000005.json")
    chunk.write_bytes(damage(chunk.read_bytes()))
    searched.clear()
    np.testing.assert_equal(qb.null_test(WEB, n=12, store=tmp_path, **HASTY).values, whole.values)
    assert searched == [3, 4, 5]
    assert chunk.name in caplog.text


def test_a_store_of_a_later_release_is_left_alone(tmp_path):
    qb.null_test(WEB, n=1, store=tmp_path, **HASTY)
    (chunk,) = tmp_path.rglob("nulls-*.json")
    chunk.write_text(json.dumps(json.loads(chunk.read_text()) | {"format_version": 99}))
    before = contents(tmp_path)
    with pytest.raises(qb.InputError, match="needs a newer"):
        qb.null_test(WEB, n=1, store=tmp_path, **HASTY)
    assert contents(tmp_path) == before


def test_a_version_1_store_opens_and_extends(request, tmp_path, searched):
    store = shutil.copytree(request.config.rootpath / "tests/fixtures/store_v1", tmp_path / "store")
    (old,) = qb.load_store(store)
    longer = qb.null_test(old.modules.web, n=5, store=store)
    assert (old.n, searched) == (4, [4])
    np.testing.assert_equal(longer.values[:4], old.values)


def test_an_interrupt_keeps_what_is_finished(tmp_path):
    def interrupt(status):
        if status.done:
            seen.append(status.done)
            raise KeyboardInterrupt

    seen = []
    with pytest.raises(KeyboardInterrupt):
        qb.null_test(WEB, n=10**4, threads=1, store=tmp_path, progress=interrupt)
    assert seen[0] <= qb.load_store(tmp_path)[0].n < 10**4


def test_the_command_resumes_after_sigkill(tmp_path, searched):
    web, out = tmp_path / "web.csv", tmp_path / "out"
    qb.Web(WEB).to_frame().to_csv(web)
    arguments = ["nulls", str(web), "-n", "400", "--seed", "1", "--steps", "2e4", "--threads", "1"]
    with subprocess.Popen(
        [sys.executable, "-m", "quabimo_gpu", *arguments, "--out", out]
    ) as process:
        while not list(out.rglob("nulls-*.json")) and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    kept = qb.load_store(out)[0].n
    assert 0 < kept < 400

    assert main([*arguments, "--out", str(out)]) == 0
    assert searched == list(range(kept, 400))
    assert main([*arguments, "--out", str(tmp_path / "calm")]) == 0
    for name in ("summary.csv", "null_values.csv"):
        assert (out / name).read_bytes() == (tmp_path / "calm" / name).read_bytes()
