import numpy as np
import pytest
from hypothesis import given

import quabimo_gpu as qb
from tests.reference import plain_q, webs

# The last column is shared evenly between two equal modules.
FENCE = [[4, 0, 1, 0], [0, 4, 1, 0]]


@given(matrix=webs())
def test_margins_equal_moving_each_species(matrix):
    mod = qb.compute_modules(matrix, seed=1)
    labels = np.r_[mod.row_labels, mod.col_labels]
    for at, row in enumerate(mod.species_table().itertuples()):
        losses = {}
        for other in set(range(1, mod.n_modules + 1)) - {labels[at]} if labels[at] else ():
            moved = np.where(np.arange(len(labels)) == at, other, labels)
            losses[other] = mod.q - plain_q(matrix, *np.split(moved, [len(matrix)]))
        if losses:
            assert row.margin == pytest.approx(min(losses.values()), abs=1e-12)
            assert row.margin == pytest.approx(losses[row.next_module], abs=1e-12)
        else:
            assert (row.next_module, np.isnan(row.margin)) == (0, True)


@pytest.mark.parametrize("scale", [1, 0.1, 1e-200])
def test_a_tie_is_exactly_zero_and_is_counted(scale):
    mod = qb.compute_modules(np.array(FENCE) * scale, seed=1)
    assert (mod.species_table().margin == 0).tolist() == [False] * 4 + [True, False]
    assert "Ties: 1 species" in mod.summary()


def test_the_plot_shades_the_tied_column():
    mod = qb.compute_modules(FENCE, seed=1)
    ax = mod.plot()
    (band,) = next(each for each in ax.collections if each.get_label() == "_ties").get_paths()
    middle = band.get_extents().intervalx.mean()
    assert [t.get_text() for t in ax.get_xticklabels() if t.get_position()[0] == middle] == ["C3"]
    assert len(mod.plot(ties=False).collections) == 1
