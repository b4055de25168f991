"""Orders units along the flow, tearing each recycle where it returns."""

from collections.abc import Iterable, Iterator, Sequence

import networkx as nx

from flowsheet.model.part import Part

Group = list[list[int]]
"""A lone unit or a recycle, as levels of units. Only a tear runs to a level that is not later."""


def unit_graph(units: Iterable[Part]) -> nx.DiGraph:
    """Nodes are positions in `units`, and edges follow the streams."""
    within = [list(unit.walk()) for unit in units]
    number_of = {part: number for number, parts in enumerate(within) for part in parts}
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(within)))
    for number, parts in enumerate(within):
        upstream = {number_of.get(port.origin, number) for port in parts if port.source}
        graph.add_edges_from((each, number) for each in sorted(upstream - {number}))
    return graph


def flow_order(graph: nx.DiGraph) -> list[list[int]]:
    """Groups of units, each needing only those before it. A group of several is a recycle."""
    loops = nx.condensation(graph)
    first_added = {loop: min(members) for loop, members in loops.nodes(data="members")}
    order = nx.lexicographical_topological_sort(loops, key=first_added.get)
    return [_around(graph, loops.nodes[loop]["members"]) for loop in order]


def generations(graph: nx.DiGraph, known: Sequence[int] | None = None) -> Iterator[list[Group]]:
    """The same groups, gathered into sets that need nothing from each other.

    A recycle with no feed begins at the unit that is highest in `known`.
    """
    loops = nx.condensation(graph)
    for generation in nx.topological_generations(loops):
        members = sorted((loops.nodes[loop]["members"] for loop in generation), key=min)
        yield [_levels(graph, _around(graph, each, known)) for each in members]


def _around(graph: nx.DiGraph, members: set[int], known: Sequence[int] | None = None) -> list[int]:
    """Depth first from where the feed enters, so that only streams that close a loop run back."""
    if len(members) == 1:
        return list(members)
    fed = [unit for unit in members if not members.issuperset(graph.predecessors(unit))]
    first = min(fed) if fed else max(sorted(members), key=lambda unit: known[unit] if known else 0)
    return list(nx.dfs_postorder_nodes(graph.subgraph(members), first))[::-1]


def _levels(graph: nx.DiGraph, order: list[int]) -> Group:
    depth: dict[int, int] = {}
    levels: Group = []
    for unit in order:
        before = (depth[each] for each in graph.predecessors(unit) if each in depth)
        depth[unit] = 1 + max(before, default=-1)
        if depth[unit] == len(levels):
            levels.append([])
        levels[depth[unit]].append(unit)
    return levels
