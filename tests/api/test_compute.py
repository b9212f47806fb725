import csv
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import quabimo_gpu as qb
from tests.reference import assert_well_formed, brute_force_q, gains, random_web, webs

RUGGED = random_web(1, 40, 70, "binary", 0.2)


def same_search(a, b):
    return (a.members(), a.q, a.proposals) == (b.members(), b.q, b.proposals)


@settings(max_examples=300)
@given(webs(), st.integers(0, 2**63 - 1))
def test_finds_the_brute_force_optimum(matrix, seed):
    mod = qb.compute_modules(matrix, seed=seed)
    assert mod.q == pytest.approx(brute_force_q(matrix), abs=1e-9)
    assert_well_formed(mod)


@given(webs(25, 40), st.integers(0, 99))
def test_even_a_hasty_search_is_well_formed_and_no_species_would_move(matrix, seed):
    mod = qb.compute_modules(matrix, seed=seed, steps=1, ladders=1, rungs=2)
    assert_well_formed(mod)
    b = gains(matrix)
    for table, own, other in (
        (b, mod.row_labels, mod.col_labels),
        (b.T, mod.col_labels, mod.row_labels),
    ):
        sums = table @ np.eye(mod.n_modules + 1)[other]
        assert np.all(sums.max(1) <= sums[np.arange(len(own)), own] + 1e-12)


def test_southern_women():
    graph = nx.davis_southern_women_graph()
    matrix = nx.bipartite.biadjacency_matrix(graph, graph.graph["top"], graph.graph["bottom"])
    mod = qb.compute_modules(matrix, seed=1)
    assert (round(mod.q, 6), mod.n_modules) == (0.345537, 4)


def test_reaches_every_proven_optimum(shared):
    with open(shared / "best" / "q.csv") as file:
        proven = [row for row in csv.DictReader(file) if row["proven"] == "1"]
    assert len(proven) > 30
    for row in proven:
        web = qb.read_web(shared / "webs" / f"{row['web']}.csv")
        mod = qb.compute_modules(web.binary() if row["binary"] == "1" else web, seed=1)
        assert mod.q == pytest.approx(float(row["best_q"]), abs=1e-9), row["web"]


@pytest.mark.parametrize(
    ("matrix", "q", "modules"),
    [
        ([[5]], 0, 1),
        ([[1, 0, 2]], 0, 1),
        ([[1], [2]], 0, 1),
        (np.ones((4, 4)), 0, 1),
        (np.outer([1, 2, 3], [0.1, 0.7]), 0, 1),
        (np.eye(300), 299 / 300, 300),
        (np.kron(np.eye(3), np.ones((2, 5))), 2 / 3, 3),
        ([[1, 1, 1], [1, 0, 0], [0, 1, 1]], 2 / 9, 2),
        (np.eye(18) + np.roll(np.eye(18), 1, 1), 2 / 3, None),
        # More modules than a replica has slots at first.
        (np.kron(np.eye(100), [[9, 1], [1, 9]]), 0.99, 100),
    ],
)
def test_special_webs(matrix, q, modules):
    mod = qb.compute_modules(matrix, seed=1, effort=0.1)
    assert mod.q == pytest.approx(q, abs=1e-12)
    assert modules in (None, mod.n_modules)  # a ring has tied optima
    assert_well_formed(mod)


@pytest.mark.parametrize("factor", [1e-300, 1e-9, 1 / 3, 1e12, 1e306])
def test_scale_and_orientation_do_not_matter(factor):
    matrix = random_web(3, 12, 20)
    mod, scaled = qb.compute_modules(matrix, seed=1), qb.compute_modules(matrix * factor, seed=1)
    assert scaled.members() == mod.members()
    assert qb.compute_modules(matrix.T * factor, seed=1).q == pytest.approx(mod.q, abs=1e-12)


def test_a_very_rare_species_joins_its_partners():
    mod = qb.compute_modules([[1e9, 1, 0], [1, 1e9, 0], [0, 1e-9, 1e-12]], seed=1)
    assert mod.q == pytest.approx(0.5, abs=1e-8)
    assert_well_formed(mod)


def test_empty_species_get_label_0_and_a_notice():
    mod = qb.compute_modules([[1, 0, 0], [0, 0, 0], [0, 0, 1]])
    assert mod.row_labels.tolist() == mod.col_labels.tolist() == [1, 0, 2]
    assert mod.notices == [
        "1 row with no interactions: 'R2'",
        "1 column with no interactions: 'C2'",
    ]


def test_every_kind_of_input_gives_one_answer_and_is_left_alone(tmp_path):
    matrix = random_web(2, 9, 14)
    original = matrix.copy()
    pd.DataFrame(matrix).add_prefix("c").to_csv(tmp_path / "web.csv", index_label="plant")
    expected = qb.compute_modules(matrix, seed=1)
    for web in (
        matrix.tolist(),
        matrix.astype(np.uint8),
        np.asfortranarray(matrix),
        pd.DataFrame(matrix),
        pd.DataFrame(matrix).astype("Int64"),
        scipy.sparse.csr_array(matrix),
        scipy.sparse.coo_matrix(matrix),
        qb.Web(matrix),
    ):
        assert np.array_equal(qb.compute_modules(web, seed=1).col_labels, expected.col_labels)
    assert np.array_equal(matrix, original)
    assert matrix.flags.writeable


@pytest.mark.parametrize("options", [{}, {"steps": 5e4}, {"target_q": 0.263}, {"ladders": 7}])
def test_threads_do_not_change_the_search(options):
    one, *others = (qb.compute_modules(RUGGED, seed=3, threads=n, **options) for n in (1, 2, 5))
    assert all(same_search(one, other) for other in others)


def test_concurrent_calls_do_not_disturb_each_other():
    def search(seed):
        return qb.compute_modules(RUGGED, seed=seed, effort=0.1)

    with ThreadPoolExecutor(4) as pool:
        assert all(map(same_search, pool.map(search, range(8)), map(search, range(8))))


def test_a_drawn_seed_is_recorded_and_the_settings_repeat_the_search():
    first, other = (qb.compute_modules(RUGGED, effort=0.05) for _ in range(2))
    assert first.seed != other.seed
    assert same_search(first, qb.compute_modules(RUGGED, config=first.settings))


def test_steps_counts_proposals_since_the_last_better_q():
    mod = qb.compute_modules(RUGGED, seed=1, steps=1e5)
    assert mod.stop_reason == "steps"
    # The rule is applied between the steps of a season.
    assert 1e5 <= mod.proposals - mod.course.proposals[-2] < 3e5


def test_target_q_stops_early_and_an_impossible_one_changes_nothing():
    full = qb.compute_modules(RUGGED, seed=1)
    early = qb.compute_modules(RUGGED, seed=1, target_q=full.q - 0.01)
    assert early.stop_reason == "target"
    assert early.q >= full.q - 0.01
    assert early.proposals < full.proposals / 10
    assert same_search(full, qb.compute_modules(RUGGED, seed=1, target_q=0.99))


def test_a_time_limit_ends_an_endless_search():
    mod = qb.compute_modules(RUGGED, steps=1e18, time_limit=1e-6)
    assert mod.stop_reason == "time_limit"
    assert_well_formed(mod)


def test_an_interrupt_keeps_the_best_so_far():
    seen = []

    def interrupt(status):
        seen.append(status)
        raise KeyboardInterrupt

    with pytest.raises(qb.Interrupted) as caught:
        qb.compute_modules(RUGGED, steps=1e18, progress=interrupt)
    mod = caught.value.result
    assert mod.stop_reason == "interrupted"
    assert mod.q >= seen[0].best_q - 1e-9 > 0.2
    assert_well_formed(mod)


def test_progress_goes_to_standard_error(capsys):
    qb.compute_modules(RUGGED, steps=1e18, time_limit=1.2, progress=True)
    printed = capsys.readouterr()
    assert (printed.out, "swaps" in printed.err) == ("", True)


def test_the_result_describes_itself_and_survives_pickling():
    frame = pd.DataFrame([[3, 1, 0], [0, 0, 2]], ["thistle", "ivy"], ["bee", "fly", "wasp"])
    mod = pickle.loads(pickle.dumps(qb.compute_modules(frame, seed=7, backend="cpu")))
    assert mod.likelihood == mod.q == pytest.approx(4 / 9)
    assert "Barber's Q = 0.444444 with 2 modules" in repr(mod)
    assert mod.members() == {1: (["thistle"], ["bee", "fly"]), 2: (["ivy"], ["wasp"])}
    assert mod.species_table().iloc[0, :5].tolist() == ["thistle", "lower", 1, 2, 4.0]
    with pytest.raises(ValueError, match="read-only"):
        mod.row_labels[0] = 2


def test_agreeing_ladders_are_counted():
    easy = qb.compute_modules(random_web(1, 8, 12), seed=1, ladders=6)
    assert (easy.ladders_agreeing, easy.stop_reason) == (6, "agreed")
    hasty = qb.compute_modules(random_web(1, 80, 120, "rates", 1), seed=1, ladders=6, steps=1)
    assert hasty.ladders_agreeing == 1


def test_importing_is_silent_and_light():
    code = "import sys, quabimo_gpu; sys.exit(bool({'numba', 'pandas', 'cupy'} & {*sys.modules}))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
