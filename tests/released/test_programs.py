"""A program written against any release keeps working."""

import importlib
import json
import subprocess
import sys
from pathlib import Path

import pytest

import quabimo_gpu as qb
from quabimo_gpu.cli.main import main
from tests.released import surface


@pytest.fixture
def then(release):
    return json.loads((release / "surface.json").read_text())


@pytest.fixture(scope="module")
def now():
    return surface.describe()


def test_names_arguments_attributes_flags_and_columns_remain(then, now):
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


def test_tuples_unpack_as_they_did(then, now):
    for kind, fields in then.get("fields", {}).items():
        assert list(now["fields"][kind]) == fields, kind


def test_the_columns_of_null_tests_keep_their_places(then, now):
    for name, columns in then["lists"].items():
        if name.startswith(("as_row", "to_frame", "table of", "summary.csv", "null_values.csv")):
            assert now["lists"][name][: len(columns)] == columns, name


@pytest.mark.parametrize(
    "recorded",
    sorted(Path(__file__).parents[1].glob("fixtures/releases/*/r_surface.json")),
    ids=lambda path: path.parent.name,
)
def test_r_functions_and_their_arguments_remain(recorded):
    now = surface.describe_r(Path(__file__).parents[2] / "r")
    for name, arguments in json.loads(recorded.read_text()).items():
        by_place = (
            arguments[: arguments.index(["...", ""])] if ["...", ""] in arguments else arguments
        )
        assert now[name][: len(by_place)] == by_place, name
        assert all(each in now[name] for each in arguments), name
        added = [each for each in now[name] if each not in arguments]
        assert all(default or argument == "..." for argument, default in added), name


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
