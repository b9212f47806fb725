"""A program written against any release keeps working."""

import importlib
import json
import subprocess
import sys

import pytest

import quabimo_gpu as qb
from quabimo_gpu.cli.main import main
from tests.released import surface


@pytest.fixture
def then(release):
    return json.loads((release / "surface.json").read_text())


def test_names_arguments_attributes_flags_and_columns_remain(then):
    now = surface.describe()
    for name, items in then["lists"].items():
        assert set(items) <= set(now["lists"][name]), name

    for name, parameters in then["signatures"].items():
        # A result's `version` is by default that of the package that makes it.
        own = ["version", "KEYWORD_ONLY", repr(qb.__version__)]
        parameters = [own if each[0] == "version" else each for each in parameters]
        present = now["signatures"][name]
        by_place = [each for each in parameters if each[1].startswith("POSITIONAL")]
        assert present[: len(by_place)] == by_place, name
        assert all(each in present for each in parameters), name
        added = [each for each in present if each not in parameters]
        assert all(default or kind.startswith("VAR") for _, kind, default in added), name

    for command, flags in then["flags"].items():
        for flag, form in flags.items():
            present = now["flags"][command][flag]
            assert present["takes_value"] == form["takes_value"], flag
            assert set(form["choices"]) <= set(present["choices"]), flag


def test_each_public_name_imports_from_its_released_home(then):
    public = {value.__name__: value for value in surface.public_names().values()}
    for home in then["homes"]:
        module, name = home.split(":")
        found = getattr(importlib.import_module(module), name)
        assert found.__name__ == name
        assert found is public.get(name, found)


def test_released_homes_need_no_earlier_import():
    code = (
        "from quabimo_gpu.nulls import null_test; from quabimo_gpu.webs.read import *; "
        "import quabimo_gpu as qb; "
        "assert (null_test, read_web) == (qb.null_test, qb.read_web); "
        "assert qb.errors.InputError is qb.InputError"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_every_reading_flag_is_an_argument(then, release):
    flags = then["flags"]
    searching = set(flags["demo"])
    for flag in set(flags["modules"]) - searching:
        web = qb.read_web(release / "meadow.csv", **{flag[2:].replace("-", "_"): None})
        assert web.matrix.tolist() == surface.COUNTS


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("matrix", {"scale": "row", "depths": [1], "names": "all", "label_size": 2, "ties": False}),
        ("matrix", {"xlabel": "x", "ylabel": "y", "border": None, "names": (True, False)}),
        ("graph", {}),
        ("roles", {"weighted": True, "thresholds": (0.5, 1)}),
        ("search", {}),
        ("exchanges", {}),
    ],
)
def test_plots_take_their_options(release, kind, options):
    from matplotlib.figure import Figure

    ax = Figure().add_subplot()
    assert qb.load(release / "result.json").plot(kind, ax=ax, **options) is ax
    assert ax.has_data()


def test_a_seed_draws_the_same_nulls(release):
    then, now = json.loads((release / "first_nulls.json").read_text()), surface.first_nulls()
    assert {name: now[name] for name in then} == then


@pytest.mark.parametrize("command", [["modules"], ["nulls", "-n", "2"]], ids=lambda c: c[0])
def test_exit_statuses(release, monkeypatch, command):
    command = [*command, str(release / "meadow.csv")]
    assert main(command) == 0
    assert main([*command, "--seed", "x"]) == 2
    assert main([*command[:-1], str(release / "absent.csv")]) == 2
    with pytest.raises(SystemExit, match="2"):
        main([*command, "--no-such-flag"])
    for failure, status in ((KeyboardInterrupt, 130), (MemoryError, 1)):

        def fail(*_, failure=failure, **__):
            raise failure

        monkeypatch.setattr(qb.Web, "__init__", fail)
        assert main(command) == status
