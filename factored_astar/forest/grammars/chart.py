"""Bottom-up chart parsing over a rule automaton, keeping every way to build every item."""

from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from factored_astar.errors import InputError, LimitError
from factored_astar.forest.core.forest import Forest
from factored_astar.forest.core.hypergraph import CycleError
from factored_astar.forest.features.trees import MAX_LOCAL_TREES
from factored_astar.forest.grammars.automaton import ANY, Category, DottedRules, Key, RuleAutomaton

MAX_CHART_EDGES = 10_000_000
MAX_CATEGORIES_PER_SPAN = 20_000

ROOT = 0  # the node above every parse
_NONE = -1

Item = tuple[Category | DottedRules, int, int]  # a constituent or the start of some, and its span


class AutomatonChart:
    """All the parses of `words`, as a forest with at most two children to an edge.

    (state, i, k)      from  (earlier state, i, j)  (category, j, k)
    (category, i, k)   from  (state, i, k), by one of the state's finished rules
    """

    def __init__(self, automaton: RuleAutomaton, words: Sequence[str]) -> None:
        self._automaton = automaton
        self._words = words
        self.items: list[Item] = [(automaton.initial, 0, len(words))]
        self._nodes: dict[Item, int] = {}
        self._edges = array("i")  # head, left child, right child, rule
        self._agenda: list[int] = []
        self._span_sizes: dict[tuple[int, int], int] = defaultdict(int)
        # The unfinished items that end at each position, by what they need next.
        self._waiting: list[dict[Key, list[int]]] = []
        for end in range(len(words) + 1):
            self._fill(end)
        for node, (what, start, end) in enumerate(self.items):
            spans_all = (start, end) == (0, len(words))
            if spans_all and isinstance(what, Category) and automaton.is_start(what):
                self._edges.extend((ROOT, node, _NONE, _NONE))
        self._table = np.frombuffer(self._edges, np.intc).reshape(-1, 4)
        self.forest = self._forest()

    def local_trees(self) -> Iterator[tuple[int, int, tuple[int, ...]]]:
        """Each rule application in some parse: mother, rule and daughters. ROOT's rule is -1."""
        edges = self._table[self.forest._graph.edge_ids].tolist()
        if _count_local_trees(edges) > MAX_LOCAL_TREES:
            raise LimitError(f"the forest has over {MAX_LOCAL_TREES:,} local trees, the limit")
        sequences: dict[int, list[tuple[int, ...]]] = defaultdict(list, {_NONE: [()]})
        for head, left, right, rule in edges:
            if head == ROOT:
                yield head, rule, (left,)
            elif right != _NONE:
                sequences[head] += [(*earlier, right) for earlier in sequences[left]]
            else:
                yield from ((head, rule, daughters) for daughters in sequences[left])

    def _fill(self, end: int) -> None:
        """Find the items that end at `end`."""
        self._waiting.append(defaultdict(list))
        self._nodes.clear()
        if end:
            self._add((self._automaton.category(self._words[end - 1]), end - 1, end))
        for category, rule in self._automaton.initial.built:
            self._add((category, end, end), rule=rule)
        empty: list[int] = []  # constituents without words, which later items may yet need
        while self._agenda:
            node = self._agenda.pop()
            what, start, _ = self.items[node]
            if isinstance(what, Category):
                for left in (_NONE, *self._waiting_for(what, start)):
                    self._combine(left, node)
                if start == end:
                    empty.append(node)
            else:
                for category, rule in what.built:
                    self._add((category, start, end), left=node, rule=rule)
                for key in what.expecting:
                    self._waiting[end][key].append(node)
                for right in empty if what.expecting else ():
                    self._combine(node, right)
            if len(self._edges) > 4 * MAX_CHART_EDGES:
                raise LimitError(f"the chart has over {MAX_CHART_EDGES:,} edges, the limit")

    def _waiting_for(self, category: Category, position: int) -> Sequence[int]:
        waiting = self._waiting[position]
        if category.key != ANY and ANY not in waiting:
            return waiting.get(category.key, ())
        return sorted({node for nodes in waiting.values() for node in nodes})

    def _combine(self, left: int, right: int) -> None:
        daughter, start, end = self.items[right]
        state: Category | DottedRules = self._automaton.initial
        if left != _NONE:
            state, start, _ = self.items[left]
        assert isinstance(state, DottedRules) and isinstance(daughter, Category)
        if after := self._automaton.move(state, daughter):
            self._add((after, start, end), left, right)

    def _add(self, item: Item, left: int = _NONE, right: int = _NONE, rule: int = _NONE) -> None:
        node = self._nodes.get(item)
        if node is None:
            node = self._nodes[item] = len(self.items)
            self.items.append(item)
            self._agenda.append(node)
            self._span_sizes[item[1:]] += rule != _NONE
            if self._span_sizes[item[1:]] > MAX_CATEGORIES_PER_SPAN:
                raise LimitError(
                    f"{self._quote(item)} has over {MAX_CATEGORIES_PER_SPAN:,} different "
                    "categories, the limit"
                )
        self._edges.extend((node, left, right, rule))

    def _forest(self) -> Forest:
        try:
            return Forest(self._table[:, 0], self._table[:, 1:3], root=ROOT)
        except CycleError as error:
            items = [self.items[node] for node in error.nodes]
            names = [str(*what.key) for what, _, _ in items if isinstance(what, Category)]
            raise InputError(
                f"the forest is cyclic, so there are infinitely many parses: the grammar derives "
                f"{' -> '.join([*names, names[0]])} over {self._quote(items[0])}"
            ) from None

    def _quote(self, item: Item) -> str:
        return repr(" ".join(self._words[item[1] : item[2]]))


def _count_local_trees(edges: list[list[int]]) -> int:
    """A long rule can have very many sequences of daughters, so count before listing them."""
    sequences: dict[int, int] = defaultdict(int, {_NONE: 1})
    for head, left, right, _ in edges:
        if right != _NONE:
            sequences[head] += sequences[left]
    return sum(sequences[left] for _, left, _, rule in edges if rule != _NONE)
