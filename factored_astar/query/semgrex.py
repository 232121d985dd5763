"""Semgrex (Chambers et al. 2007): its relations between the words of a graph, and its syntax."""

import re
from dataclasses import replace

import numpy as np

from factored_astar.query.corpus import LABEL, ROOT
from factored_astar.query.graphs import MAPS, DependencyGraphs
from factored_astar.query.reader import PatternReader, any_node
from factored_astar.query.relations import (
    EARLIER,
    LATER,
    NEXT,
    PREVIOUS,
    SAME,
    Links,
    Relation,
    Wanted,
    chain,
    composed,
    either,
    in_ranges,
    where,
)
from factored_astar.query.strings import StringSet
from factored_astar.query.syntax import (
    ARC,
    ARC_LABEL,
    GROUP,
    NODE,
    AttributeTest,
    Element,
    Negated,
    NodePattern,
    Related,
)


def _arcs(upwards: bool) -> Relation:
    def relation(sources: np.ndarray, wanted: Wanted) -> Links:
        graphs: DependencyGraphs = wanted.corpus
        arcs = np.arange(len(graphs.governor)) if upwards else graphs.by_governor
        near, far = graphs.governor[arcs], graphs.dependent[arcs]
        if upwards:
            near, far = far, near
        eligible = wanted.nodes[far] & (True if wanted.arcs is None else wanted.arcs[arcs])
        ranges = near.searchsorted(sources), near.searchsorted(sources, "right")
        rows, places = in_ranges(ranges, eligible, wanted)
        return Links(rows, far[places], arcs[places])

    return relation


_GOVERNOR, _DEPENDENT = _arcs(upwards=True), _arcs(upwards=False)
_SIBLING = composed(_GOVERNOR, _DEPENDENT)

# For each symbol, how to find B from A in `A symbol B`. These follow one arc, which may be named.
_ARCS: dict[str, Relation] = {
    "<": _GOVERNOR,
    ">": _DEPENDENT,
    "<>": either(_DEPENDENT, _GOVERNOR),
    "<++": where(_GOVERNOR, lambda _, a, b: b > a),
    "<--": where(_GOVERNOR, lambda _, a, b: b < a),
    ">++": where(_DEPENDENT, lambda _, a, b: b > a),
    ">--": where(_DEPENDENT, lambda _, a, b: b < a),
}
_CHAINS = {"<<": _GOVERNOR, ">>": _DEPENDENT}
_OTHERS: dict[str, Relation] = {
    "==": SAME,
    ".": NEXT,
    "-": PREVIOUS,
    "..": LATER,
    "--": EARLIER,
    "$+": where(_SIBLING, lambda g, a, b: g.start[b] == g.start[a] + 1),
    "$-": where(_SIBLING, lambda g, a, b: g.start[b] == g.start[a] - 1),
    "$++": where(_SIBLING, lambda g, a, b: g.start[b] > g.start[a]),
    "$--": where(_SIBLING, lambda g, a, b: g.start[b] < g.start[a]),
}
_SYMBOL = "|".join(map(re.escape, sorted([*_ARCS, *_CHAINS, *_OTHERS], key=len, reverse=True)))

_ATTRIBUTES = {"word": LABEL, "pos": "tag", "cpos": "upos"}
_ATTRIBUTES |= {name: name for name in ("lemma", "upos", "tag", "idx", "after", *MAPS)}
_VALUE = r"[^\s{};/|#]+"
_ARC_LABEL = r"\w[\w:'’-]*"


class SemgrexReader(PatternReader):
    relation_start = "[-<>$.@0-9]|=="

    def pattern(self) -> NodePattern:
        root = self.alternatives()
        if self.take("::"):
            if not self.take(r"uniq\b"):
                self.fail("expected uniq")
            self.unique = ()
            while found := self.take(r"\w+(?:-\w+)*"):
                variables = (sign + found[0] for sign in (NODE, GROUP, ARC, ARC_LABEL))
                known = next((variable for variable in variables if variable in self.named), None)
                self.unique += (known or self.fail("nothing has this name", found.start()),)
        self.end()
        return root

    def description(self) -> NodePattern:
        negated = bool(self.take("!"))
        if self.sees(r"\["):
            node = self._group()
            if negated:
                node = NodePattern(constraints=(Negated((Related(SAME, node),)),))
        elif self.sees(r"\{"):
            node = NodePattern(self._conditions(), negated)
        else:
            self.fail("expected a node, such as {} or {lemma:be}; this is Semgrex")
        name = self.name()
        if name and node.name:
            node = NodePattern(constraints=(Related(SAME, node),))
        return replace(node, name=name) if name else node

    def _group(self) -> NodePattern:
        """Read descriptions that are joined by `&` and `|`, in square brackets."""
        choices: list[NodePattern] = []
        with self.bracketed("[", "]"):
            while not choices or self.take(r"\|"):
                all_of = [Related(SAME, self.description())]
                while self.take("&") or self.sees(r"[!\[{]"):
                    all_of.append(Related(SAME, self.description()))
                choices.append(NodePattern(constraints=tuple(all_of)))
        return any_node(choices)

    def _conditions(self, within: str | None = None) -> tuple[AttributeTest, ...]:
        """Read the attributes of a word in braces, or the entries of its map `within`."""
        conditions: list[AttributeTest] = []
        with self.bracketed("{", "}"):
            while not self.sees(r"\}|\Z"):
                if within is None and self.take(r"\$"):
                    conditions.append(AttributeTest(ROOT, StringSet()))
                else:
                    conditions += self._condition(within)
                if not self.take(";"):
                    break
        return tuple(conditions)

    def _condition(self, within: str | None) -> tuple[AttributeTest, ...]:
        key = self.take(r"[\w\[\]-]+") or self.fail("expected an attribute")
        attribute = f"{within} {key[0]}" if within else _ATTRIBUTES.get(key[0].lower())
        if attribute is None:
            known = ", ".join(sorted(_ATTRIBUTES))
            self.fail(f"words have no attribute {key[0]}; they have {known}", key.start())
        colon = self.take("[!?]?:") or self.fail("expected :, !: or ?:")
        if attribute in MAPS and colon[0] == ":" and self.sees(r"\{"):
            return self._conditions(attribute)
        values = self.values(_VALUE, whole=True) or self.fail("expected a value")
        return (AttributeTest(attribute, values, colon[0] == "!:", colon[0] == "?:"),)

    def relation(self) -> Element:
        if self.sees("@"):
            self.fail("@ relates two aligned graphs, and a sentence here has one")
        lengths = self.take(r"([0-9]{1,9})\s*,\s*([0-9]{1,9})(?=\s*(<<|>>))")
        symbol = (self.take(_SYMBOL) or self.fail("expected a relation"))[0]
        if symbol in _OTHERS:
            return Related(_OTHERS[symbol], self.target())
        labels = None if self.take("%") else self.values(_ARC_LABEL, whole=True)
        if labels and labels.groups:
            self.fail("a relation has no variable groups; name it with =name")
        names = []
        while found := self.take("[=~]"):
            if found[0] == "~" and symbol in _CHAINS:
                self.fail("a chain has several edges, so ~ cannot name one", found.start())
            names.append(self.variable(ARC if found[0] == "~" else ARC_LABEL))
        least, most = (int(lengths[1]), int(lengths[2])) if lengths else (1, None)
        relation = _ARCS.get(symbol) or chain(_CHAINS[symbol], least, most, converges=True)
        return Related(relation, self.target(), labels=labels, names=tuple(names))
