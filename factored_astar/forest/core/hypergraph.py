"""The arrays that the passes run over, and how edges in any order are sorted into them."""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import kernel
from factored_astar.errors import InputError

_UNSEEN, _OPEN, _DEAD, _ALIVE = 0, 1, 2, 3


class Hypergraph(NamedTuple):
    """Nodes in topological order, children first and the root last. All arrays are int32.

    Every node and edge is part of some parse, so a forest without a parse has no nodes.
    """

    first_edge: np.ndarray  # [nodes + 1] node v has the edges first_edge[v]:first_edge[v + 1]
    first_child: np.ndarray  # [edges + 1] edge e has children[first_child[e]:first_child[e + 1]]
    children: np.ndarray  # [sum of arities] nodes
    edge_ids: np.ndarray  # [edges] the number by which the caller knows each edge

    def heads(self) -> np.ndarray:
        """[edges] The node of each edge."""
        sizes = np.diff(self.first_edge)
        return np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)


class EdgeFeatures(NamedTuple):
    """The edge-by-feature matrix in CSR form. Its rows are the caller's edge numbers."""

    first: np.ndarray  # int32 [edges + 1]
    columns: np.ndarray  # int32 [entries]
    values: np.ndarray  # float64 [entries]
    base_scores: np.ndarray  # float64 [edges], or empty where all are zero


class CycleError(InputError):
    """A forest in which each of `nodes` is its own descendant."""

    nodes: list[int]


def arrange(
    heads: np.ndarray, first_child: np.ndarray, children: np.ndarray, usable: np.ndarray, root: int
) -> Hypergraph:
    """Sort the `usable` edges topologically, leaving out those that are in no parse of `root`."""
    node_count = 1 + int(max(root, heads.max(initial=0), children.max(initial=0)))
    ids = np.flatnonzero(usable).astype(np.int32)
    ids = ids[np.argsort(heads[ids], kind="stable")]
    first_edge = offsets(np.bincount(heads[ids], minlength=node_count))
    unsorted = Hypergraph(first_edge, *gather_rows(first_child, children, ids), ids)

    order, complete, on_cycle = _postorder(unsorted, root)
    if on_cycle >= 0:
        error = CycleError(f"the forest is cyclic: node {on_cycle} is its own descendant")
        error.nodes = order[order.tolist().index(on_cycle) :].tolist()
        raise error
    nodes = order[_reached(unsorted, order, complete, root)[order]]
    renumbered = np.zeros(node_count, np.int32)
    renumbered[nodes] = np.arange(len(nodes))
    _, edges = gather_rows(first_edge, np.arange(len(ids), dtype=np.int32), nodes)
    edges = edges[complete[edges]]
    first_child, children = gather_rows(unsorted.first_child, unsorted.children, edges)
    sizes = np.bincount(renumbered[heads[ids[edges]]], minlength=len(nodes))
    return Hypergraph(offsets(sizes), first_child, renumbered[children], ids[edges])


def offsets(sizes: np.ndarray) -> np.ndarray:
    """The CSR offsets of rows with these sizes."""
    first = np.zeros(len(sizes) + 1, np.int32)
    np.cumsum(sizes, out=first[1:])
    return first


def gather_rows(
    first: np.ndarray, entries: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Select `rows` of a CSR structure, and return their offsets and entries."""
    sizes = first[rows + 1] - first[rows]
    gathered = offsets(sizes)
    shifts = np.repeat(first[rows] - gathered[:-1], sizes)
    return gathered, entries[shifts + np.arange(gathered[-1], dtype=np.int32)]


@kernel
def _postorder(graph: Hypergraph, root: int) -> tuple[np.ndarray, np.ndarray, int]:
    """Search depth first from the root.

    Return the nodes that have a derivation, children first; whether each edge has one; and -1.
    On meeting a cycle, return the path from the root instead, and last the node met again.
    """
    node_count = len(graph.first_edge) - 1
    state = np.zeros(node_count, np.int8)
    complete = np.zeros(len(graph.edge_ids), np.bool_)
    order = np.empty(node_count, np.int32)
    path = np.empty(node_count, np.int32)
    cursor = np.empty(node_count, np.int32)  # the next child to visit, at each depth
    depth, finished = 0, 0
    path[0], cursor[0], state[root] = root, graph.first_child[graph.first_edge[root]], _OPEN
    while depth >= 0:
        node = path[depth]
        if cursor[depth] < graph.first_child[graph.first_edge[node + 1]]:
            child = graph.children[cursor[depth]]
            cursor[depth] += 1
            if state[child] == _OPEN:
                return path[: depth + 1], complete, child
            if state[child] == _UNSEEN:
                depth += 1
                path[depth], state[child] = child, _OPEN
                cursor[depth] = graph.first_child[graph.first_edge[child]]
            continue
        state[node] = _DEAD
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            complete[edge] = True
            for slot in range(graph.first_child[edge], graph.first_child[edge + 1]):
                if state[graph.children[slot]] != _ALIVE:
                    complete[edge] = False
            if complete[edge]:
                state[node] = _ALIVE
        if state[node] == _ALIVE:
            order[finished] = node
            finished += 1
        depth -= 1
    return order[:finished], complete, -1


@kernel
def _reached(graph: Hypergraph, order: np.ndarray, complete: np.ndarray, root: int) -> np.ndarray:
    """Mark the nodes that the root reaches through complete edges."""
    reached = np.zeros(len(graph.first_edge) - 1, np.bool_)
    reached[root] = True
    for position in range(len(order) - 1, -1, -1):
        node = order[position]
        if reached[node]:
            for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
                if complete[edge]:
                    for slot in range(graph.first_child[edge], graph.first_child[edge + 1]):
                        reached[graph.children[slot]] = True
    return reached
