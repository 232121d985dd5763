"""What the slow twins of Tregex and Semgrex share: plain backtracking, and random patterns.

Nothing here reads a pattern. A random one is made as its text together with its meaning: a function
from a node and the variables so far to the variables of each way to match.
"""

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
