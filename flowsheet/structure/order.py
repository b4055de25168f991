"""Orders units along the flow, tearing each recycle where it returns."""

from collections.abc import Iterable

import networkx as nx

from flowsheet.model.part import Part


def unit_graph(units: Iterable[Part]) -> nx.DiGraph:
    """Nodes are positions in `units`. An edge lists, as `streams`, the sources of those it carries."""
    within = [list(unit.walk()) for unit in units]
    number_of = {part: number for number, parts in enumerate(within) for part in parts}
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(within)))
    for number, parts in enumerate(within):
        for port in parts:
            upstream = number_of.get(port.origin, number)
            if upstream != number:
                graph.add_edge(upstream, number)
                graph.edges[upstream, number].setdefault("streams", []).append(port.origin)
    return graph


def flow_order(graph: nx.DiGraph) -> list[list[int]]:
    """Groups of units, each needing only those before it. A group of several is a recycle.

    Within one, units follow a depth-first search from where the feed enters, so the only streams
    that run backwards, the tears, are those that close a loop.
    """
    loops = nx.condensation(graph)
    first_added = {loop: min(members) for loop, members in loops.nodes(data="members")}
    groups = []
    for loop in nx.lexicographical_topological_sort(loops, key=first_added.get):
        members = loops.nodes[loop]["members"]
        if len(members) == 1:
            groups.append(list(members))
            continue
        fed = [unit for unit in members if not members.issuperset(graph.predecessors(unit))]
        finished = nx.dfs_postorder_nodes(graph.subgraph(members), min(fed or members))
        groups.append(list(finished)[::-1])
    return groups
