import numpy as np

from quabimo_gpu.search.merits import Merits


def scored(means, each=4):
    """The scores and modules of anneals with these mean scores, by their number of modules."""
    scores = np.repeat(list(means.values()), each) + np.resize([-10, 10], each * len(means))
    return scores.tolist(), np.repeat(list(means), each).tolist()


def test_volleys_are_tried_and_then_judged_by_their_scores():
    verdicts = []
    for mean in (None, 900, 1000, 1010, 1100):
        merits = Merits()
        merits.add(*scored({0: 1000}), 0)
        if mean:
            merits.add(*scored({5: mean}), 100)
        verdicts.append(merits.volleys_lead + merits.volleys_win)
    assert verdicts == [1, 0, 0, 1, 2]


def test_they_get_the_fewest_modules_that_do_as_well_as_any():
    merits = Merits()
    assert merits.modules is None
    merits.add(*scored({4: 900, 5: 998, 6: 1000, 7: 1001}), 100)
    assert merits.modules == 5


def test_longer_volleys_are_not_compared_with_shorter_ones():
    merits = Merits()
    merits.add(*scored({4: 1100}), 100)
    merits.add(*scored({5: 1000, 6: 1050}), 300)
    assert merits.modules == 6
