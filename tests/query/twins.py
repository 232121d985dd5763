"""Tregex and Semgrex by plain backtracking, as their Javadoc defines them, and random patterns.

Nothing here reads a pattern. A random one is made as its text together with its meaning: a function
from a node and the variables so far to the variables of each way to match.
"""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

SURE = "confidence"  # among the variables


class Part(NamedTuple):
    text: str
    ways: Any


def bound(variables, name, value):
    return [variables | {name: value}] if variables.get(name, value) == value else []


def relying_on(variables, confidence):
    return variables | {SURE: min(variables[SURE], confidence)}


def then(first, second):
    return lambda node, before: [way for own in first(node, before) for way in second(node, own)]


def either(first, second):
    return lambda node, before: first(node, before) + second(node, before)


def holding(test):
    return lambda node, before: [before] if test(node) else []


class RandomPatterns:
    """What the languages share. A subclass gives `description`, `relation` and `everything`."""

    def __init__(self, random):
        self.random, self.names, self.negated = random, [], False
        self.unnamed = random.choice([0.2, 0.7])  # the share of nodes and arcs
        self.bare = random.choice([0.3, 0.9])  # the share of descriptions that anything fits

    def pattern(self):
        first = self.node(2)
        if self.random.random() < 0.8:
            return first
        second = self.node(1)
        if self.random.random() < 0.5:
            return Part(f"({first.text}) | ({second.text})", either(first.ways, second.ways))

        def anywhere(node, before):
            return [way for other in self.everything(node) for way in second.ways(other, before)]

        return Part(f"{first.text} : {second.text}", then(first.ways, anywhere))

    def choice(self, bare, others):
        return bare if self.random.random() < self.bare else self.random.choice(list(others))

    def name(self, choices):
        """Return one at times. Under a negation, it can only refer back."""
        name = self.random.choice(choices)
        if self.random.random() < self.unnamed or (self.negated and name not in self.names):
            return None
        self.names.append(name)
        return name

    def named(self, part):
        if not (name := self.name("ab")):
            return part
        return Part(f"{part.text}={name}", then(part.ways, lambda n, own: bound(own, name, n)))

    def node(self, depth):
        description = self.description()
        if not depth:
            return description
        constraints = self.constraints(depth)
        return Part(
            f"{description.text} {constraints.text}", then(description.ways, constraints.ways)
        )

    def target(self, depth):
        if depth < 2 or self.random.random() < 0.4:
            return self.description()
        node = self.node(depth - 1)
        return Part(f"({node.text})", node.ways)

    def constraints(self, depth):
        first = self.conjunction(depth)
        if self.random.random() < 0.75:
            return first
        second = self.conjunction(depth)
        return Part(f"{first.text} | {second.text}", either(first.ways, second.ways))

    def conjunction(self, depth):
        first = self.constraint(depth)
        if self.random.random() < 0.6:
            return first
        sign, second = self.random.choice([" ", " & "]), self.constraint(depth)
        return Part(first.text + sign + second.text, then(first.ways, second.ways))

    def constraint(self, depth):
        sign, outside = self.random.choice(["", "", "", "", "!", "?"]), self.negated
        self.negated |= sign == "!"
        if self.random.random() < 0.1:
            text, ways = self.constraints(1)
            text = f"[{text}]"
        else:
            text, ways = self.relation(depth)
        self.negated = outside

        def optional(node, before):
            return [way | {SURE: before[SURE]} for way in ways(node, before)] or [before]

        def negated(node, before):
            return [] if ways(node, before) else [before]

        return Part(sign + text, {"": ways, "?": optional, "!": negated}[sign])


@dataclass(eq=False)
class Node:
    label: str
    children: list
    confidence: float = 1.0
    parent: Any = field(default=None, repr=False)

    def __post_init__(self):
        for child in self.children:
            child.parent = self

    def __str__(self):
        return (
            f"({self.label} {' '.join(map(str, self.children))})" if self.children else self.label
        )

    def nodes(self):
        return [self, *(node for child in self.children for node in child.nodes())]

    def leaves(self):
        return [node for node in self.nodes() if not node.children]

    def ancestors(self):
        return [self.parent, *self.parent.ancestors()] if self.parent else []

    def root(self):
        return [self, *self.ancestors()][-1]

    def right_sisters(self):
        sisters = self.parent.children if self.parent else [self]
        return sisters[sisters.index(self) + 1 :]

    def following(self):
        ours = [self, *self.ancestors()]
        return [node for own in ours for sister in own.right_sisters() for node in sister.nodes()]

    def next(self):
        later = self.following()
        beyond = {node for between in later for node in between.following()}
        return [node for node in later if node not in beyond]

    def head(self):
        """By Collins's rules for VP and PP; the other labels here have none."""
        order = self.children[::-1] if self.label.startswith("PP") else self.children
        named = {"VP": ["VP", "NN"], "PP": ["IN"]}.get(self.label[:2], [])
        found = [child for name in named for child in order if child.label.split("-")[0] == name]
        return (found or order)[:1]


def random_tree(random, depth=3):
    confidence = random.randrange(1, 10) / 10
    if not depth or (depth < 3 and random.random() < 0.4):
        return Node(random.choice(["NN", "IN"]), [Node(random.choice("xy"), [])], confidence)
    children = [random_tree(random, depth - 1) for _ in range(random.choice([1, 1, 2, 2, 3]))]
    return Node(random.choice(["VP", "VP-1", "PP", "PP-1", "PP-2", "A"]), children, confidence)


def closure(step, passable=lambda _: True):
    def reached(node):
        found, pending = [], list(step(node))
        while pending:
            if (other := pending.pop()) not in found:
                found.append(other)
                pending += step(other) if passable(other) else []
        return found

    return reached


def inverse(relation):
    return lambda node: [other for other in node.root().nodes() if node in relation(other)]


def nth(items, number):
    return items[number - 1 : number] if number > 0 else items[::-1][-number - 1 : -number]


def _child(number):
    return lambda node: nth(node.children, number)


def _only_child(node):
    return node.children if len(node.children) == 1 else []


def _leaves_below(node):
    return node.leaves() if node.children else []


_DOWN_AND_UP = {
    "< >": lambda node: node.children,
    "<< >>": lambda node: node.nodes()[1:],
    "<, >,": _child(1),
    "<- >-": _child(-1),
    "<` >`": _child(-1),
    "<2 >2": _child(2),
    "<-2 >-2": _child(-2),
    "<<, >>,": closure(_child(1)),
    "<<- >>-": closure(_child(-1)),
    "<: >:": _only_child,
    "<<: >>:": closure(_only_child),
    "<# >#": Node.head,
    "<<# >>#": closure(Node.head),
    "$++ $--": Node.right_sisters,
    "$.. $,,": Node.right_sisters,
    "$+ $-": lambda node: node.right_sisters()[:1],
    "$. $,": lambda node: node.right_sisters()[:1],
    ".. ,,": Node.following,
    ". ,": Node.next,
}
TREGEX = {
    **{symbols.split()[0]: down for symbols, down in _DOWN_AND_UP.items()},
    **{symbols.split()[1]: inverse(down) for symbols, down in _DOWN_AND_UP.items()},
    "$": lambda node: [n for n in node.parent.children if n is not node] if node.parent else [],
    "==": lambda node: [node],
    "<=": lambda node: [node, *node.children],
    "<<<": _leaves_below,
    "<<<2": lambda node: nth(_leaves_below(node), 2),
    "<<<-1": lambda node: nth(_leaves_below(node), -1),
}
_LABELS = {
    "__": lambda node: True,
    "_ROOT_": lambda node: node.parent is None,
    "VP": lambda node: node.label == "VP",
    "NN|x|A": lambda node: node.label in ("NN", "x", "A"),
    "@PP|IN": lambda node: node.label.split("-")[0] in ("PP", "IN"),
    "@/P$/": lambda node: node.label.split("-")[0].endswith("P"),
    "/N/": lambda node: "N" in node.label,
}


class RandomTregex(RandomPatterns):
    def __init__(self, random):
        super().__init__(random)
        self.known = {}

    def related(self, symbol, node):
        """Remember the answers, since the definitions take cubic time."""
        if (symbol, node) not in self.known:
            self.known[symbol, node] = TREGEX[symbol](node)
        return self.known[symbol, node]

    def everything(self, node):
        return node.root().nodes()

    def label(self):
        text = self.choice("__", _LABELS)
        if text != "__" and self.random.random() < 0.3:
            return "!" + text, lambda node: not _LABELS[text](node)
        return text, _LABELS[text]

    def description(self):
        text, ways = self._description()
        return Part(text, then(ways, lambda node, own: [relying_on(own, node.confidence)]))

    def _description(self):
        chance = self.random.random()
        if chance < 0.25 and (names := [name for name in self.names if name in "ab"]):
            name = self.random.choice(names)
            if chance < 0.15:
                return Part(f"={name}", lambda node, own: [own] * (own.get(name) is node))
            return Part(
                f"~{name}",
                lambda node, own: [own] * (name in own and own[name].label == node.label),
            )
        if chance > 0.85:

            def captured(node, own):
                found = re.search("^[A-Z]*(.)$", node.label.replace("-", "A"))
                return bound(own, "g", found[1]) if found else []

            return self.named(Part("/^[-A-Z]*(.)$/#1%g", captured))
        text, test = self.label()
        return self.named(Part(text, holding(test)))

    def relation(self, depth):
        chance = self.random.random()
        if chance < 0.05:
            return self._all_children()
        symbol = text = self.random.choice("<>.," if chance < 0.2 else list(TREGEX))

        def others(node):
            return self.related(symbol, node)

        reached = others
        if chance < 0.2:
            via, test = self.label()
            text, reached = f"{symbol}+({via})", closure(others, test)
        target = self.target(depth)
        return Part(
            f"{text} {target.text}",
            lambda node, own: [way for other in reached(node) for way in target.ways(other, own)],
        )

    def _all_children(self):
        parts = [self.description() for _ in range(self.random.choice([1, 2]))]

        def ways(node, before):
            found = [before] * (len(node.children) == len(parts))
            for child, part in zip(node.children, parts, strict=False):
                found = [way for own in found for way in part.ways(child, own)]
            return found

        return Part("<... { " + " ; ".join(part.text for part in parts) + " }", ways)


@dataclass(eq=False)
class Word:
    index: int
    label: str
    tag: str
    features: dict
    confidence: float  # of its arc
    is_root: bool = False
    arcs: list = field(default_factory=list, repr=False)  # (governor, relation, dependent)
    sentence: list = field(default_factory=list, repr=False)

    def governors(self):
        return [(arc[0], arc) for arc in self.arcs]

    def dependents(self):
        return [(word, arc) for word in self.sentence for arc in word.arcs if arc[0] is self]

    def siblings(self):
        return [(word, arc) for above, _ in self.governors() for word, arc in above.dependents()]


def random_graph(random, enhanced):
    """An enhanced graph may have several governors for a word, and cycles."""
    words = []
    for index in range(1, random.randint(1, 6) + 1):
        features = {"Tense": random.choice(["Past", "Pres"])} if random.random() < 0.6 else {}
        form, tag = random.choice("xy"), random.choice(["NN", "NNS", "VB"])
        words.append(Word(index, form, tag, features, random.randrange(1, 10) / 10, sentence=words))
    order = random.sample(words, len(words))
    order[0].is_root = True
    for place, word in enumerate(order):
        governors = [random.choice(order[:place])] if place else []
        if enhanced and (other := random.choice(words)) not in (word, *governors):
            governors += [other] * (random.random() < 0.4)
        word.arcs += [(own, random.choice(["obj", "obl", "obl:in"]), word) for own in governors]
    return words


def _paths(step, least, most):
    """The ends of the paths of some lengths, each with its last arc."""

    def ends(word):
        found, last = set(), {(word, None)}
        for length in range(1, (most or 2 * len(word.sentence)) + 1):
            last = {end for own, _ in last for end in step(own)}
            found |= last if length >= least else set()
        return found

    return ends


def _where(relation, test):
    return lambda a: [(b, arc) for b, arc in relation(a) if test(b.index - a.index)]


def _any_word(word):
    return [(other, None) for other in word.sentence]


_BY_ARC = {
    "<": Word.governors,
    ">": Word.dependents,
    "<>": lambda word: word.governors() + word.dependents(),
    "<++": _where(Word.governors, lambda distance: distance > 0),
    "<--": _where(Word.governors, lambda distance: distance < 0),
    ">++": _where(Word.dependents, lambda distance: distance > 0),
    ">--": _where(Word.dependents, lambda distance: distance < 0),
}
_BY_CHAIN = {
    "<<": _paths(Word.governors, 1, None),
    ">>": _paths(Word.dependents, 1, None),
    "1,2<<": _paths(Word.governors, 1, 2),
    "2,3>>": _paths(Word.dependents, 2, 3),
}
SEMGREX = {
    **_BY_ARC,
    **_BY_CHAIN,
    "==": _where(_any_word, lambda distance: distance == 0),
    ".": _where(_any_word, lambda distance: distance == 1),
    "-": _where(_any_word, lambda distance: distance == -1),
    "..": _where(_any_word, lambda distance: distance > 0),
    "--": _where(_any_word, lambda distance: distance < 0),
    "$+": _where(Word.siblings, lambda distance: distance == 1),
    "$-": _where(Word.siblings, lambda distance: distance == -1),
    "$++": _where(Word.siblings, lambda distance: distance > 0),
    "$--": _where(Word.siblings, lambda distance: distance < 0),
}
_WORDS = {
    "{}": lambda word: True,
    "{word:x}": lambda word: word.label == "x",
    "{tag:/NN/}": lambda word: word.tag == "NN",
    "{pos:/N.*/;word!:x}": lambda word: word.tag[0] == "N" and word.label != "x",
    "{idx:2}": lambda word: word.index == 2,
    "{morphofeatures:{Tense:Past}}": lambda word: word.features.get("Tense") == "Past",
    "{morphofeatures:{Tense!:Past}}": lambda word: word.features.get("Tense") != "Past",
    "[{tag:VB} | {word:y}]": lambda word: word.tag == "VB" or word.label == "y",
    "[{word:y} & !{tag:VB}]": lambda word: word.tag != "VB" and word.label == "y",
}
_ARC_LABELS = {
    "": lambda label: True,
    "%": lambda label: True,
    "obl": lambda label: label == "obl",
    "/obl.*/": lambda label: label.startswith("obl"),
}


class RandomSemgrex(RandomPatterns):
    def everything(self, word):
        return word.sentence

    def description(self):
        chance = self.random.random()
        if chance < 0.1:
            return self.named(Part("{word:__#1%g}", lambda word, own: bound(own, "g", word.label)))
        if chance < 0.2:
            return self.named(
                Part("{$}", lambda word, own: [relying_on(own, word.confidence)] * word.is_root)
            )
        text = self.choice("{}", _WORDS)
        if text != "{}" and chance > 0.8:
            return self.named(Part("!" + text, holding(lambda word: not _WORDS[text](word))))
        return self.named(Part(text, holding(_WORDS[text])))

    def relation(self, depth):
        symbol, label, name = self.random.choice(list(SEMGREX)), "", None
        if symbol in _BY_ARC | _BY_CHAIN:
            label = self.choice("", _ARC_LABELS)
            name = self.name(["=r", "~e"] if symbol in _BY_ARC else ["=r"])
        target = self.target(depth)

        def ways(word, before):
            found = []
            for other, arc in SEMGREX[symbol](word):
                if arc and not _ARC_LABELS[label](arc[1]):
                    continue
                own = relying_on(before, arc[2].confidence) if arc else before
                named = bound(own, name[1], arc[1] if name == "=r" else arc) if name else [own]
                found += [way for each in named for way in target.ways(other, each)]
            return found

        return Part(f"{symbol}{label}{name or ''} {target.text}", ways)
