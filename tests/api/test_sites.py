"""Pooled webs, their nulls, and layers, as users meet them."""

import json
import pickle
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import quabimo_gpu as qb
from quabimo_gpu.cli.main import main
from quabimo_gpu.pages.layers import contents
from quabimo_gpu.webs.order import order_notices


def sites_of(seed, planted=0.0, count=4):
    """Each has its own few of the species. With nothing planted, they meet at random."""
    rng, sites = np.random.default_rng(seed), {}
    for site in range(count):
        rows, cols = rng.choice(9, 5, replace=False), rng.choice(12, 6, replace=False)
        chances = np.outer(rng.uniform(1, 3, 5), rng.uniform(1, 3, 6))
        chances *= 1 + planted * np.equal.outer(rows % 2, cols % 2)
        counts = rng.multinomial(90, chances.ravel() / chances.sum()).reshape(5, 6)
        sites[str(2020 + site)] = qb.Web(counts, [f"p{i}" for i in rows], [f"a{j}" for j in cols])
    return sites


def write_sheet(sites, path):
    lines = ["site,plant,pollinator,count"]
    for name, web in sites.items():
        for i, j in np.argwhere(web.matrix):
            lines.append(f"{name},{web.row_names[i]},{web.col_names[j]},{web.matrix[i, j]:g}")
    Path(path).write_text("\n".join(lines))


SITES = sites_of(0, planted=4)
POOLED = qb.pool(SITES)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_sum_is_that_of_pandas_and_keeps_its_sites():
    import pandas as pd

    total = pd.concat(web.to_frame().stack() for web in SITES.values()).groupby(level=[0, 1]).sum()
    cells = POOLED.to_frame().stack()
    assert cells[cells > 0].to_dict() == total[total > 0].to_dict()
    qb.compute_modules(POOLED, seed=1).save("m.json")
    for web in (POOLED, qb.load("m.json").web, pickle.loads(pickle.dumps(POOLED))):
        assert list(web.sites) == list(SITES)
        assert all(web.sites[name].is_same(site) for name, site in SITES.items())
    assert SITES["2020"].sites == {}
    assert len(qb.pool([POOLED, SITES["2020"]]).sites) == 5


def test_reading_pools_with_every_option():
    write_sheet(SITES, "s.csv")
    web = qb.read_web("s.csv", pool=True, transpose=True, drop=["p1"])
    assert list(web.sites) == list(SITES)
    assert sum(site.total for site in web.sites.values()) == web.total < POOLED.total


@pytest.mark.parametrize(
    "model", ["r2dtable", "swap.web", "vaznull", "shuffle.web", "mgen", "restricted"]
)
def test_species_that_share_no_site_never_meet(model):
    met = qb.pool([qb.Web(np.ones(s.shape), s.row_names, s.col_names) for s in SITES.values()])
    nulls = qb.null_webs(POOLED, 6, model, seed=1, within_sites=True)
    assert all(null.sum() == POOLED.total and not null[met.matrix == 0].any() for null in nulls)
    assert len({null.tobytes() for null in nulls}) == 6
    if model in ("r2dtable", "swap.web"):
        assert all((null.sum(0) == POOLED.matrix.sum(0)).all() for null in nulls)


@pytest.mark.parametrize("kind", ["counts", "binary sites", "presence", "rates"])
def test_the_test_searches_those_very_nulls(kind):
    rates = [qb.Web(s.matrix / 7, s.row_names, s.col_names) for s in SITES.values()]
    web = {
        "counts": POOLED,
        "binary sites": qb.pool([site.binary() for site in SITES.values()]),
        "presence": POOLED.binary(),
        "rates": qb.pool(rates),
    }[kind]
    model = "shuffle.web" if kind == "rates" else None
    test = qb.null_test(web, 4, model, within_sites=True, seed=2, store="s")
    nulls = qb.null_webs(web, 4, model, seed=2, within_sites=True)
    assert test.null_q == pytest.approx([qb.compute_modules(null, seed=1).q for null in nulls])
    assert test.model == (model or ("r2dtable" if kind == "counts" else "curveball"))
    assert all((null.max() == 1) == (kind == "presence") for null in nulls)
    test.save("t.json")
    for again in (qb.load("t.json"), *qb.load_store("s")):
        assert (again.within_sites, again.z, again.notices) == (True, test.z, test.notices)
    with pytest.raises(qb.InputError, match="within sites"):
        qb.null_test(web, 4, model, store="s")


def test_p_is_uniform_within_sites_and_only_there():
    quick = {"n": 19, "steps": 1000, "threads": 1}
    webs = [qb.pool(sites_of(seed)) for seed in range(30)]
    within = [qb.null_test(w, within_sites=True, seed=k, **quick).p for k, w in enumerate(webs)]
    assert stats.kstest(np.array(within) - 0.025, "uniform").pvalue > 0.01
    assert np.mean([qb.null_test(web, seed=1, **quick).p for web in webs[:5]]) < 0.1
    assert qb.null_test(POOLED, within_sites=True, seed=1, **quick).p == 0.05


def test_notices_name_the_trap_and_small_sites():
    web = qb.pool(SITES | {"verge": qb.Web([[3, 1]], ["p1"], ["a1", "a2"])})
    assert "within_sites" in qb.report(qb.null_test(web, 3, seed=1)).read_text("utf-8")
    test = qb.null_test(web, 3, seed=1, within_sites=True, indices=True)
    assert test.notices[-1].endswith("1 site: 'verge'")
    assert "drawn within each of 5 sites" in qb.report(test).read_text("utf-8")


def test_the_command_and_a_job(capsys):
    write_sheet(SITES, "s.csv")
    Path("j.yaml").write_text("webs: [s.csv]\npool: true\nwithin_sites: true\nn: 9\nseed: 1\n")
    expected = qb.null_test(qb.read_web("s.csv", pool=True), 9, seed=1, within_sites=True).z
    for line in (
        "nulls j.yaml",
        "nulls s.csv --pool --within-sites -n 9 --seed 1",
        "modules s.csv --pool --within-sites --nulls 9 --seed 1 --out o",
        "nulls o -n 9 --out o",
    ):
        assert main([*line.split(), "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["z"] == expected


def test_a_planted_switch_is_the_only_one():
    rows, cols = ["ivy", "oak"], ["bee", "fly", "moth"]
    early, late = (qb.Web([[9, 0, k], [0, 9, 9 - k]], rows, cols) for k in (9, 0))
    found = qb.layer_modules([early, early, late], n=9, seed=1)
    assert found.switches.set_index("species").switches.to_dict() == dict.fromkeys(
        rows + cols, 0
    ) | {"moth": 1}
    assert list(found.species) == ["layer", "level", "species", "module"]
    assert (found.modules.life_span.tolist(), found.p) == ([3, 3], 0.1)
    assert qb.layer_modules([early, early, late], 50, seed=1).switches.switches.sum() == 0
    assert (
        found.null_q.tolist()
        == qb.layer_modules([early, early, late], n=9, seed=1, threads=1).null_q.tolist()
    )


def test_layers_are_saved_and_their_report_repeats_them(capsys):
    write_sheet(SITES, "s.csv")
    line = "layers s.csv --order 2021,2020,2022,2023 --coupling 2 -n 3 --steps 20000 --out o"
    assert main(line.split()) == 0
    said, found = capsys.readouterr(), qb.load("o")
    assert ("2021, 2020, 2022" in said.out, "out of order" in said.err) == (True, True)
    assert main([*shlex.split(contents(found)["command"])[1:], "--json"]) == 0
    again = json.loads(capsys.readouterr().out)
    assert (again["q"], again["z"], again["species"]) == (found.q, found.z, found.tables["species"])
    assert (main(["plot", "o"]), main(["report", "o"]), main(["nulls", "o"])) == (0, 0, 2)
    record = json.loads(Path("o/layers.json").read_text())
    record["layers"][0]["labels"][0] += 1
    Path("bad.json").write_text(json.dumps(record))
    with pytest.raises(qb.InputError, match="its Q is not"):
        qb.load("bad.json")


@pytest.mark.parametrize(
    ("names", "in_order"),
    [
        ("year 2,year 10", True),
        ("year 10,year 2", False),
        ("Nov,Dec,Jan", True),
        ("April,June,May", False),
        ("autumn 2020,spring 2021", True),
        ("summer 2020,spring 2020,autumn 2020", False),
        ("28/03/2020,01/04/2020", True),
        ("2020-04-01,2020-03-28", False),
        ("wet,dry", True),
    ],
)
def test_names_out_of_order(names, in_order):
    assert bool(order_notices(names.split(","))) != in_order


def test_bad_input():
    first, other = SITES["2020"], qb.Web([[1, 2]], ["x"], ["y", "z"])
    wide = qb.Web(np.ones((1, 8000)), ["x"], [f"a{k}" for k in range(8000)])
    for call, cause in (
        (lambda: qb.pool([first, [[1, 2]]]), "'2' has no row names"),
        (lambda: qb.layer_modules([[[1, 2]], first]), "'1' has no row names"),
        (lambda: qb.layer_modules([first, other]), "'1' and '2' share no species"),
        (lambda: qb.layer_modules(SITES, -1), "coupling"),
        (lambda: qb.layer_modules(SITES, np.inf), "coupling"),
        (lambda: qb.layer_modules(SITES, order=[2020]), "every layer once"),
        (lambda: qb.layer_modules([wide, wide]), "limit is 50,000,000"),
        (lambda: qb.null_test(first, within_sites=True), "knows its sites"),
    ):
        with pytest.raises(qb.InputError, match=cause):
            call()
