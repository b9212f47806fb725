"""Pruning and grafting in a replica's dendrogram."""

from quabimo_gpu.compiled.jit import inner
from quabimo_gpu.search.replica.state import NONE, SPARE, Replica


@inner
def replace(replica: Replica, old: int, new: int) -> None:
    """Hang `new` where `old` hangs."""
    above = replica.parent[old]
    replica.parent[new] = above
    if above != NONE:
        children = replica.left if replica.left[above] == old else replica.right
        children[above] = new


@inner
def prune(replica: Replica, vertex: int) -> None:
    """Cut a subtree off. Its sibling takes the place of their parent."""
    joint = replica.parent[vertex]
    if joint != NONE:
        replace(replica, joint, replica.left[joint] ^ replica.right[joint] ^ vertex)
        replica.left[joint] = replica.header[SPARE]
        replica.header[SPARE] = joint
        replica.parent[vertex] = NONE


@inner
def graft(replica: Replica, vertex: int, beside: int) -> None:
    """Make a pruned subtree the sibling of a leaf."""
    joint = replica.header[SPARE]
    replica.header[SPARE] = replica.left[joint]
    replace(replica, beside, joint)
    replica.left[joint] = beside
    replica.right[joint] = vertex
    replica.parent[beside] = joint
    replica.parent[vertex] = joint


@inner
def holds(replica: Replica, vertex: int, leaf: int) -> bool:
    """Whether the leaf is in the subtree."""
    if vertex >= replica.leaders:
        while leaf != NONE and leaf != vertex:
            leaf = replica.parent[leaf]
    return leaf == vertex


@inner
def list_members(replica: Replica, vertex: int) -> int:
    """Write the subtree's leaves to `members`, and return how many there are."""
    members = replica.members
    members[0] = vertex
    done, count = 0, 1
    while done < count:
        vertex = members[done]
        if vertex < replica.leaders:
            done += 1
        else:
            members[done] = replica.left[vertex]
            members[count] = replica.right[vertex]
            count += 1
    return count
