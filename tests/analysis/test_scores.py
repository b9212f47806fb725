import pickle

import numpy as np
import pytest

from quabimo_gpu.analysis.scores import score


@pytest.mark.parametrize(("z", "n"), [(0, 100), (1.5, 100), (-8, 50), (46.5, 1000)])
def test_z_se_is_the_spread_of_z_over_batches_of_nulls(z, n):
    batches = np.random.default_rng(1).normal(0.3, 0.01, (3000, n))
    scores = [score("Q", 0.3 + 0.01 * z, nulls) for nulls in batches]
    spread = np.std([each.z for each in scores], ddof=1)
    assert np.mean([each.z_se for each in scores]) == pytest.approx(spread, rel=0.05)


def test_nulls_without_a_value_do_not_shrink_the_error():
    nulls = np.array([1.0, 2.0, 4.0])
    assert score("h2", 9, np.r_[nulls, [np.nan] * 50]).z_se == score("h2", 9, nulls).z_se


def test_a_pickled_score_keeps_its_error():
    found = score("Q", 9, np.array([1.0, 2.0, 4.0]))
    assert pickle.loads(pickle.dumps(found)).as_dict() == found.as_dict()
