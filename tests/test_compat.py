import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import quabimo_gpu as qb
from quabimo_gpu import compat
from tests.methods.test_nested import PAIRS
from tests.reference import random_web


def test_the_slots_equal_rs_for_safariland(shared):
    mod = compat.computeModules(shared / "webs" / "Safariland.csv", seed=1)
    folder = shared / "r_reference"
    assert np.array_equal(
        mod.modules, np.loadtxt(folder / "Safariland_modules_slot.csv", delimiter=",")
    )
    for line in (folder / "Safariland_order_slots.csv").read_text().split():
        slot, *numbers = line.split(",")
        assert getattr(mod, slot).tolist() == list(map(int, numbers))


def test_the_slots_leave_out_empty_species():
    mod = compat.computeModules([[0, 0, 0, 0], [0, 0, 0, 2], [1, 0, 0, 0], [0, 0, 1, 1]], seed=1)
    assert (mod.orderA.tolist(), mod.orderB.tolist()) == ([1, 2, 3], [3, 1, 2])
    assert list(mod.originalWeb.index) == list(compat.czvalues(mod, level="lower")["c"].index)
    assert mod.moduleWeb.values.tolist() == [[2, 0, 0], [0, 1, 0], [1, 0, 1]]
    assert mod.modules[:2].tolist() == [[0, 1, 1, 2, 3, 4, 5, 6], [1, 0, 1, 0, 0, 0, 0, 6]]


def test_nested_information(capsys):
    mod = compat.computeModules(PAIRS, "Beckett", True)
    assert mod.modules[:, :2].T.tolist() == [[0, 1, 1, 2, 2, 2, 2], [1, 0, 1, 0, 1, 0, 1]]
    listed = compat.listModuleInformation(mod)
    assert [len(depth) for depth in listed] == [1, 2, 4]
    assert listed[2][1] == [["R3", "R4"], ["C4", "C5", "C6"]]
    compat.printoutModuleInformation(mod)
    assert capsys.readouterr().out.count("R3\n") == 3


def test_rs_arguments():
    web = random_web(1, 20, 30, "binary")
    lpa = compat.computeModules(web, forceLPA=True, seed=4)
    assert (lpa.settings.method, lpa.proposals) == ("Beckett", 1)
    assert (
        compat.computeModules(web, "DormannStrauss", False, True, 1e3, 1e-6).settings.steps == 1000
    )
    runs = [compat.computeModules(web, forceLPA=True, seed=seed).likelihood for seed in range(4, 9)]
    assert compat.metaComputeModules(web, forceLPA=True, seed=4).likelihood == max(runs) > min(runs)
    with pytest.raises(qb.InputError, match="experimental"):
        compat.computeModules(web, experimental=True)


@pytest.mark.parametrize(
    ("method", "model"), [("r2d", "r2dtable"), (3, "vaznull"), ("sw", "swap.web")]
)
def test_nullmodel(method, model):
    web = random_web(1, 5, 7)
    assert np.array_equal(
        compat.nullmodel(web, 2, method, seed=1), qb.null_webs(web, 2, model, 1)[:]
    )


@pytest.mark.parametrize("method", ["s", "x", 6])
def test_nullmodel_refuses_an_unclear_method(method):
    with pytest.raises(qb.InputError, match="method"):
        compat.nullmodel([[2, 1]], method=method)


@pytest.mark.parametrize(
    ("options", "boxes"),
    [
        ({}, 6),
        ({"plotModules": False}, 0),
        ({"upToDepth": 1}, 2),
        ({"fromDepth": 2, "upToDepth": 2}, 4),
    ],
)
def test_plot_module_web(options, boxes):
    mod, ax = compat.computeModules(PAIRS, deep=True), Figure().subplots()
    compat.plotModuleWeb(mod, rank=True, displayBlabels=False, xlabel="Bees", ax=ax, **options)
    assert (len(ax.patches), len(ax.get_xticks()), len(ax.get_yticks())) == (boxes, 0, 8)
    assert (ax.get_xlabel(), ax.collections[0].get_array().max()) == ("Bees", 1)


def test_frame2webs():
    frame = pd.DataFrame(
        {"lower": list("baab"), "higher": list("xyyx"), "webID": [1, 1, 1, 2], "freq": [1, 2, 3, 4]}
    )
    webs = compat.frame2webs(frame)
    assert webs[1].to_dict() == {"x": {"a": 0, "b": 1}, "y": {"a": 5, "b": 0}}
    assert webs[2].values.tolist() == [[4]]
    assert compat.frame2webs(frame, ("lower", "higher", "webID"))[1].loc["a", "y"] == 2
    with pytest.raises(qb.InputError, match="'freq' in row 2 is negative"):
        compat.frame2webs(frame.assign(freq=[1, -2, 3, 4]))
