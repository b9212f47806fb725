import pytest

import quabimo_gpu as qb
from quabimo_gpu.settings.config import load_settings
from quabimo_gpu.support.files import shipped

WEB = [[3, 1, 0], [1, 2, 1], [0, 1, 4]]


def config(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "settings.yaml"
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_numbers_are_read_as_people_mean_them(tmp_path, encoding):
    path = config(tmp_path, "steps: 1e8\r\nseed: 010\r\ntolerance:\t1E-6\r\nthreads:\r\n", encoding)
    assert load_settings(path) == qb.Settings(steps=10**8, seed=10, tolerance=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stpes: 5", "unknown setting 'stpes'; did you mean 'steps'"),
        ("steps: many", "steps must be a whole number"),
        ("steps: 1.5", "steps must be a whole number"),
        ("seed: -1", "seed must be"),
        ("seed: yes", "seed must be"),
        ("time_limit: 1:30", "time_limit must be"),
        ("tolerance: .nan", "tolerance must be"),
        ("backend: tpu", "backend must be one of"),
        ("seed: 1\nseed: 2", "line 2: 'seed' is set twice"),
        ("seed: [1", "line 1"),
        ("seed:1", "a space after the colon"),
        ("version: 99", "needs a newer"),
    ],
)
def test_a_bad_config_names_the_file_and_the_cause(tmp_path, text, message):
    with pytest.raises(qb.InputError, match=rf"settings\.yaml.*{message}"):
        load_settings(config(tmp_path, text))


def test_arguments_beat_the_config_even_when_they_equal_the_default(tmp_path):
    path = config(tmp_path, "seed: 5\ntolerance: 1e-3\nladders: 2")
    kept = qb.compute_modules(WEB, config=path).settings
    assert (kept.seed, kept.tolerance, kept.ladders) == (5, 1e-3, 2)
    beaten = qb.compute_modules(WEB, config=path, seed=0, tolerance=1e-10).settings
    assert (beaten.seed, beaten.tolerance, beaten.ladders) == (0, 1e-10, 2)


def test_shipped_configs_work_by_name_and_differ_in_effort():
    quick, default, thorough = (
        qb.compute_modules(WEB, seed=1, config=name) for name in ("quick", None, "thorough")
    )
    assert quick.proposals < default.proposals < thorough.proposals
    assert load_settings(shipped("configs") / "quick.yaml") == load_settings("quick")


def test_a_version_1_config_opens(request):
    assert load_settings(request.config.rootpath / "tests/fixtures/config_v1.yaml") == qb.Settings(
        steps=10**6,
        tolerance=1e-9,
        seed=3,
        backend="cpu",
        threads=2,
        time_limit=60,
        target_q=0.9,
        effort=2,
        ladders=5,
        rungs=7,
        sweeps=3,
    )


@pytest.mark.parametrize(
    "arguments",
    [{"steps": 0}, {"threads": 0}, {"method": "x"}, {"sed": 1}, {"progress": "x"}, {"config": 3}],
)
def test_a_bad_argument_is_named(arguments):
    with pytest.raises(qb.InputError, match=next(iter(arguments))):
        qb.compute_modules(WEB, **arguments)
