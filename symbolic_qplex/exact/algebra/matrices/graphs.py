"""Reachability and components in the graph of a sparse matrix, whose edges are its non-zero entries.

A graph is given by a function that lists the neighbours of an index, so that only the part that is visited is
ever built. SciPy's and SymPy's routines need all edges first, and do not look at the time budget. Small exact
models should not pay for loading SciPy either.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from ....budget import checkpoint

Neighbours = Callable[[int], Iterable[int]]


def _spreading(starts: Iterable[int], neighbours: Neighbours, found: set[int]) -> Iterator[None]:
    """Fill `found` with all that is reached, pausing after each index."""
    pending = list(starts)
    found.update(pending)
    while pending:
        checkpoint()
        new = [index for index in neighbours(pending.pop()) if index not in found]
        found.update(new)
        pending += new
        yield None


def reached(starts: Iterable[int], neighbours: Neighbours) -> set[int]:
    """The starts, and all that they lead to."""
    found: set[int] = set()
    for _ in _spreading(starts, neighbours, found):
        pass
    return found


def on_paths(starts: set[int], forward: Neighbours, ends: set[int], backward: Neighbours) -> set[int]:
    """The indices on the paths from a start to an end, by a bidirectional search.

    The two searches take turns, and the first to finish confines the other. So the cost is that of the
    smaller.
    """
    after, before = set[int](), set[int]()
    spreading = _spreading(starts, forward, after)
    for _ in _spreading(ends, backward, before):
        if next(spreading, True):
            return reached(ends & after, lambda index: (k for k in backward(index) if k in after))
    return reached(starts & before, lambda index: (k for k in forward(index) if k in before))


def connected_components(indices: Iterable[int], neighbours: Neighbours) -> list[list[int]]:
    """The connected components of an undirected graph, in which each edge is listed at both its ends.

    Most are tiny, so this has its own search: a call of `reached` for each would take twice as long.
    """
    found, seen = [], set[int]()
    for root in indices:
        members, pending = [], [root]
        while pending:
            if (index := pending.pop()) not in seen:
                seen.add(index)
                members.append(index)
                pending += neighbours(index)
        if members:
            found.append(sorted(members))
    return found


def strong_components(indices: Iterable[int], neighbours: Neighbours) -> list[list[int]]:
    """The strongly connected components, each after all that it leads to.

    This is Tarjan's algorithm ("Depth-first search and linear graph algorithms", 1972), without recursion.
    """
    order: dict[int, int] = {}
    low: dict[int, int] = {}
    open_ones: list[int] = []
    found = []
    for root in indices:
        if root in order:
            continue
        path = [(root, iter(neighbours(root)))]
        while path:
            index, rest = path[-1]
            if index not in order:
                checkpoint()
                order[index] = low[index] = len(order)
                open_ones.append(index)
            for other in rest:
                if other not in order:
                    path.append((other, iter(neighbours(other))))
                    break
                low[index] = min(low[index], low.get(other, low[index]))
            else:
                path.pop()
                if path:
                    low[path[-1][0]] = min(low[path[-1][0]], low[index])
                if low[index] == order[index]:
                    members = [open_ones.pop()]
                    while members[-1] != index:
                        members.append(open_ones.pop())
                    for member in members:
                        del low[member]
                    found.append(sorted(members))
    return found
