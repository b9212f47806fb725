"""A raw table gives its web, or an error whose advice gives it. RAW_CASES=20000 runs more."""

import io
import os
from collections import Counter

import quabimo_gpu as qb
from tests.reading.meadow import advised, links
from tests.reading.raw import raw_case


def outcome(seed):
    data, options, truth = raw_case(seed)
    try:
        return "read" if links(qb.read_web(io.BytesIO(data), **options)) == truth else "misread"
    except qb.InputError as error:
        readings = (links(qb.read_web(io.BytesIO(data), **each)) for each in advised(error))
        return "advised" if truth in readings else "refused"


def test_never_another_web():
    outcomes = {seed: outcome(seed) for seed in range(int(os.environ.get("RAW_CASES", 600)))}
    assert {seed: each for seed, each in outcomes.items() if each in ("misread", "refused")} == {}
    print(tally := Counter(outcomes.values()))
    assert tally["read"] > len(outcomes) / 2
