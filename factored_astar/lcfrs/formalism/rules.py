"""Rules, as clauses over tuples of strings: A(x "a" y, z) -> B(x, z) C(y)."""

from dataclasses import dataclass
from typing import NamedTuple


class Variable(NamedTuple):
    name: str


Argument = tuple[Variable | str, ...]  # a concatenation of variables and words


class Predicate(NamedTuple):
    label: str
    arguments: tuple[Argument, ...]

    def variables(self) -> list[Variable]:
        return [s for argument in self.arguments for s in argument if isinstance(s, Variable)]

    def words(self) -> list[str]:
        return [s for argument in self.arguments for s in argument if isinstance(s, str)]

    def __str__(self) -> str:
        arguments = (" ".join(map(_spelt, argument or [""])) for argument in self.arguments)
        return f"{self.label}({', '.join(arguments)})"


NODE, WORD, CHILD, FOOT = range(4)


class Piece(NamedTuple):
    """Part of the tree that a rule builds. The n-th WORD is the n-th word of the rule's head."""

    kind: int
    parent: int  # an earlier piece, or -1; what is put under a CHILD hangs from that child's foot
    label: str = ""  # of a NODE
    child: int = 0  # which of the body's predicates a CHILD is


@dataclass(frozen=True, eq=False)
class Rule:
    """A rule and its features. The other fields say how it appears in derivations and trees."""

    head: Predicate
    body: tuple[Predicate, ...] = ()
    features: tuple[tuple[str, float], ...] = ()
    pieces: tuple[Piece, ...] | None = None  # by default one node, over all words and children
    hidden: bool = False  # it only hands its children on to the rule above
    origin: "Rule | None" = None  # the rule that it stands for
    order: tuple[int, ...] | None = None  # where each of the origin's children is among its own

    def __str__(self) -> str:
        body = ["->", *map(str, self.body)] if self.body else []
        values = [name if value == 1 else f"{name}={value!r}" for name, value in self.features]
        return " ".join([str(self.head), *body, *([f"[{', '.join(values)}]"] if values else [])])


def _spelt(symbol: Variable | str) -> str:
    if isinstance(symbol, Variable):
        return symbol.name
    return '"' + symbol.replace("\\", "\\\\").replace('"', '\\"') + '"'
