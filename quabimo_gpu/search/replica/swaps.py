"""One replica's round: propose a swap, score it, accept or reject."""

from quabimo_gpu.compiled.draws import LOG_BITS, LOW_32, below, draw, minus_log
from quabimo_gpu.compiled.jit import inner
from quabimo_gpu.compiled.vectors import shifted
from quabimo_gpu.search.replica.dendrogram import graft, holds, list_members, prune
from quabimo_gpu.search.replica.followers import apply_move, score_move, sum_members
from quabimo_gpu.search.replica.state import (
    KEY_HIGH,
    KEY_LOW,
    MODULES,
    NONE,
    PARTNERS,
    RECORD,
    ROUND,
    SCORE,
    STEP,
    Replica,
)

# Chances, out of 256. The swaps that go neither to a partner nor to any leader found a module.
TO_PARTNER = 6 * PARTNERS
TO_ANY = 26
CLIMB = 72
CLIMB_TO_SPLIT = 154  # new modules are the bottleneck, and a large subtree survives best as one
GOLDEN = 0x9E3779B9  # its multiples spread more evenly than those of any other number


@inner
def accepts(loss: int, temperature: int, bits: int) -> bool:
    """Metropolis: true with probability min(1, exp(-loss / temperature))."""
    return loss <= 0 or loss <= (temperature * minus_log(bits)) >> LOG_BITS


@inner
def climb(replica: Replica, vertex: int, chance: int, bits: int) -> int:
    """Go up from a leaf, each time with the given chance, at most to its module vertex."""
    limit = chance << 24
    while (bits & LOW_32) < limit and replica.parent[vertex] != NONE:
        vertex = replica.parent[vertex]
        limit = (limit * chance) >> 8
    return vertex


@inner
def move_subtree(replica: Replica, vertex: int, count: int, beside: int, target: int) -> None:
    """Bring the dendrogram, the labels and the slots in line with an accepted swap."""
    header, order = replica.header, replica.order
    if replica.parent[vertex] == NONE:
        source, place = replica.module[replica.members[0]], 0
        while order[place] != source:
            place += 1
        header[MODULES] -= 1
        order[place] = order[header[MODULES]]
        order[header[MODULES]] = source
    prune(replica, vertex)
    if beside == NONE:
        header[MODULES] += 1
    else:
        graft(replica, vertex, beside)
    for member in range(count):
        replica.module[replica.members[member]] = target


@inner
def run_round(replica: Replica, round_steps: int, temperature: int) -> bool:
    """Finish the present round. False means out of slots: add some and call again.

    The proposal that needed the slot is then drawn anew from the same counter, so the number of
    slots has no effect on the course of the search.
    """
    header, module, leaders = replica.header, replica.module, replica.leaders
    key = (header[KEY_HIGH] << 32) | (header[KEY_LOW] & LOW_32)
    before = header[ROUND] * round_steps
    sweep, leaf = divmod(before + header[STEP], leaders)
    leaf -= 1
    for step in range(header[STEP], round_steps):
        # Leaves take turns, and each goes evenly through its choices, so that none is overlooked.
        sweep, leaf = (sweep, leaf + 1) if leaf + 1 < leaders else (sweep + 1, 0)
        choice, luck = (draw(key, ~leaf) + sweep * GOLDEN) & LOW_32, draw(key, before + step)
        kind = choice >> 24
        if kind < TO_PARTNER:
            beside = replica.partners[leaf * PARTNERS + kind // (TO_PARTNER // PARTNERS)]
        else:
            beside = below(choice << 8, leaders) if kind < TO_PARTNER + TO_ANY else NONE
        vertex = climb(replica, leaf, CLIMB_TO_SPLIT if beside == NONE else CLIMB, luck >> 32)
        whole = replica.parent[vertex] == NONE

        if beside == NONE:
            if whole:
                continue
            if header[MODULES] == replica.slots:
                header[STEP] = step
                return False
            slot = replica.order[header[MODULES]]
        else:
            slot = module[beside]
            if slot == module[leaf]:
                # Q stays as it is, but similar leaders gather in subtrees that can move as one.
                if kind < TO_PARTNER and not whole and not holds(replica, vertex, beside):
                    prune(replica, vertex)
                    graft(replica, vertex, beside)
                continue

        source = shifted(replica.sums, module[leaf] * replica.width)
        target = shifted(replica.sums, slot * replica.width)
        moved = source if whole else sum_members(replica, list_members(replica, vertex))
        score = score_move(replica, moved, source, target)
        if accepts(header[SCORE] - score, temperature, luck):
            move_subtree(replica, vertex, list_members(replica, vertex), beside, slot)
            apply_move(replica, moved, source, target)
            header[SCORE] = score
            if score > header[RECORD]:
                header[RECORD] = score
                for leader in range(leaders):
                    replica.record[leader] = module[leader]
    header[STEP] = 0
    header[ROUND] += 1
    return True
