"""Finding modules that are worth more than the prices of their species.

A set of leaders takes each follower that gains more from it than that follower's price. Its profit
is the sum of those surpluses, less the leaders' prices.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from quabimo_gpu.compiled.jit import float_entry
from quabimo_gpu.proof.task import Indices, Sets
from quabimo_gpu.webs.links import Floats

_NEW, _WITH, _WITHOUT = range(3)
_WORK_AT_A_TIME = 10**9  # cells of the gains
_MOST_FOUND = 50


class Market(NamedTuple):
    """A web with a price on each species."""

    gains: Floats  # [leader, follower]
    apart: Sets  # [leader, leader]: those that may not share a module
    leader_price: Floats
    follower_price: Floats


@float_entry
def climb(market: Market, sets: Sets, surplus: Floats) -> None:
    """Add or remove the best leader, while that raises a set's profit. `surplus` is by set."""
    leaders, followers = market.gains.shape
    for at in range(len(sets)):
        while True:
            now, size = 0.0, 0
            for follower in range(followers):
                now += max(surplus[at, follower], 0.0)
            for leader in range(leaders):
                size += sets[at, leader]
            best, chosen = now + 1e-13, -1
            for leader in range(leaders):
                sign = -1.0 if sets[at, leader] else 1.0
                profit = -sign * market.leader_price[leader]
                for follower in range(followers):
                    profit += max(
                        surplus[at, follower] + sign * market.gains[leader, follower], 0.0
                    )
                if profit > best and size + sign > 0:
                    allowed = True
                    for other in range(leaders):
                        allowed &= not (sets[at, other] and market.apart[leader, other])
                    if allowed:
                        best, chosen = profit, leader
            if chosen < 0:
                break
            sign = -1.0 if sets[at, chosen] else 1.0
            sets[at, chosen] = sign > 0
            for follower in range(followers):
                surplus[at, follower] += sign * market.gains[chosen, follower]


class _Tree(NamedTuple):
    """A depth-first search. At depth d, the leaders before d have been decided."""

    choice: Indices  # by depth
    paid: Floats  # by depth
    surplus: Floats  # [depth, follower]
    rise: Floats  # [depth, follower]: the most that the undecided leaders can add
    fall: Floats  # and take away
    inverse: Floats  # 1 / (rise + fall)
    slope: Floats  # scratch, by follower
    found: Sets


@float_entry
def _descend(
    market: Market, tree: _Tree, least: float, depth: int, found: int, visits: int
) -> tuple[int, int]:
    """Go on for some visits; return the depth, which is -1 at the end, and the sets found."""
    leaders, followers = market.gains.shape
    while depth >= 0 and found < len(tree.found) and visits > 0:
        visits -= 1
        if tree.choice[depth] == _NEW:
            # A follower's max(0, surplus) lies under its chord, which is linear in the leaders.
            most = -tree.paid[depth]
            for j in range(followers):
                slope = (tree.surplus[depth, j] + tree.rise[depth, j]) * tree.inverse[depth, j]
                tree.slope[j] = slope = min(max(slope, 0.0), 1.0)
                most += max(tree.surplus[depth, j], slope * tree.fall[depth, j])
            for leader in range(depth, leaders):
                if most > least:
                    break
                profit = -market.leader_price[leader]
                for j in range(followers):
                    profit += tree.slope[j] * market.gains[leader, j]
                most += max(profit, 0.0)
            if most > least and depth == leaders:
                for leader in range(leaders):
                    tree.found[found, leader] = tree.choice[leader] == _WITH
                found += 1
            if most <= least or depth == leaders:
                depth -= 1
                continue
            for other in range(depth):
                if tree.choice[other] == _WITH and market.apart[depth, other]:
                    tree.choice[depth] = _WITH  # as if that branch were done
        if tree.choice[depth] == _WITHOUT:
            depth -= 1
            continue
        tree.choice[depth] += 1
        taken = 1.0 if tree.choice[depth] == _WITH else 0.0
        tree.paid[depth + 1] = tree.paid[depth] + taken * market.leader_price[depth]
        for j in range(followers):
            tree.surplus[depth + 1, j] = tree.surplus[depth, j] + taken * market.gains[depth, j]
        depth += 1
        tree.choice[depth] = _NEW
    return depth, found


def exhaust(market: Market, least: float) -> Generator[None, None, Sets]:
    """Some of the sets whose profit is above `least`; none only if there are none.

    It yields now and then. Heavy leaders should come first.
    """
    leaders, followers = market.gains.shape
    rise, fall, surplus = np.zeros((3, leaders + 1, followers))
    rise[:-1], fall[:-1] = ((sign * market.gains[::-1]).clip(0).cumsum(0)[::-1] for sign in (1, -1))
    surplus[0] = -market.follower_price
    tree = _Tree(
        *(np.zeros(leaders + 1, np.int64), np.zeros(leaders + 1), surplus, rise, fall),
        *(1 / (rise + fall + 1e-300), np.zeros(followers), np.zeros((_MOST_FOUND, leaders), bool)),
    )
    depth, found, visits = 0, 0, _WORK_AT_A_TIME // market.gains.size
    while depth >= 0 and not found:
        depth, found = _descend(market, tree, least, depth, found, visits)
        yield
    return tree.found[:found]
