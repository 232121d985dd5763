"""Graph unification with the semantics of NLTK's feature structures.

NLTK copies both structures several times over in each step of a chart parser. Here structures
are frozen into tuples, numbered canonically, so that equal ones are found by hashing and no step
is ever done twice. They are thawed into `Cell`s just for one destructive unification.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from nltk.featstruct import SLASH, TYPE, FeatDict, FeatList
from nltk.grammar import FeatStructNonterminal
from nltk.sem.logic import SubstituteBindingsI, Variable

from factored_astar.errors import InputError, LimitError

MAX_DEPTH = 100
MAX_CELLS = 5_000
MAX_VALUE_CHARACTERS = 10_000
TYPE_NAME, SLASH_NAME = "*type*", "*slash*"

_PATH_LENGTH = 6
_ATOMS = (str, int, type(None))
_SPECIAL = {TYPE: TYPE_NAME, SLASH: SLASH_NAME}
_GROWING = "does a rule build ever larger categories?"

# The roots, and the nodes. A node is None for a variable, or (kind, names, values). A root or a
# value is an atom, or (n,) for the nth node.
Frozen = tuple[tuple[Any, ...], tuple[Any, ...]]


class Opaque:
    """A set, tuple or logical expression: an atom that only NLTK can look into."""

    def __init__(self, value: Any) -> None:
        self.value = value
        self._text = repr(value)
        if len(self._text) > MAX_VALUE_CHARACTERS:
            raise LimitError(f"a value has over {MAX_VALUE_CHARACTERS:,} characters; {_GROWING}")

    def __hash__(self) -> int:
        return hash(self._text)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Opaque) and self.value == other.value


@dataclass(frozen=True)
class _Formula:
    """The kind of a cell that stands for a value with variables, such as `<?verb(?object)>`."""

    template: Opaque
    variables: tuple[Variable, ...]

    def apply(self, arguments: Sequence[Any]) -> Any:
        bindings = dict(zip(self.variables, arguments, strict=True))
        try:
            return self.template.value.substitute_bindings(bindings)
        except (ValueError, TypeError, AssertionError, RecursionError) as error:
            raise InputError(f"cannot fill in the value {self.template.value}: {error}") from None


class Cell:
    """A variable (no `arcs`) or a structure. Its `kind` is None, a list's length or a formula."""

    __slots__ = ("arcs", "forward", "kind")

    def __init__(self) -> None:
        self.arcs: Any = None
        self.kind: Any = None
        self.forward: Any = self  # what it has been unified with


def from_nltk(value: Any, variables: dict[Variable, Cell], seen: dict[int, Cell]) -> Any:
    """Convert a value. `variables` gains a cell for each variable that it lacks."""
    if isinstance(value, _ATOMS):
        return value
    if isinstance(value, Variable):
        return variables.setdefault(value, Cell())
    if id(value) in seen:
        return seen[id(value)]
    cell, parts = Cell(), {}
    if isinstance(value, FeatDict):
        # A structure that does not mention the slash has none.
        parts = {SLASH_NAME: False} | {_SPECIAL.get(name, name): v for name, v in value.items()}
    elif isinstance(value, FeatList):
        cell.kind, parts = len(value), dict(enumerate(value))
    else:
        inside = value.variables() if isinstance(value, SubstituteBindingsI) else ()
        slots = tuple(sorted({v for v in inside if v.name.startswith("?")}))
        if not slots:
            return Opaque(value)
        cell.kind, parts = _Formula(Opaque(value), slots), dict(enumerate(slots))
    seen[id(value)] = cell
    cell.arcs = {name: from_nltk(part, variables, seen) for name, part in parts.items()}
    return cell


def to_nltk(value: Any, seen: dict[Cell, Any]) -> Any:
    """Convert a freshly thawed value back."""
    if not isinstance(value, Cell):
        return value.value if isinstance(value, Opaque) else value
    if value in seen:
        return seen[value]
    if value.arcs is None or isinstance(value.kind, _Formula):
        seen[value] = Variable(f"?v{len(seen)}")
        if value.arcs:
            seen[value] = value.kind.apply([to_nltk(part, seen) for part in value.arcs.values()])
    elif value.kind is None:
        seen[value] = FeatStructNonterminal()
        for name, part in value.arcs.items():
            if name != SLASH_NAME or part is not False:
                seen[value][{TYPE_NAME: TYPE, SLASH_NAME: SLASH}.get(name, name)] = to_nltk(
                    part, seen
                )
    else:
        seen[value] = FeatList()
        seen[value].extend([to_nltk(part, seen) for part in value.arcs.values()])
    return seen[value]


def unify(left: Any, right: Any) -> bool:
    """Unify two thawed values in place. After a failure both are spoilt."""
    pending = [(left, right)]
    while pending:
        left, right = map(_resolve, pending.pop())
        if left is right:
            continue
        if type(right) is Cell and right.arcs is None:
            right.forward = left
        elif type(left) is Cell and left.arcs is None:
            left.forward = right
        elif type(left) is not Cell or type(right) is not Cell:
            if left != right:
                return False
        elif left.kind != right.kind:
            return False
        else:
            right.forward = left
            for name, value in right.arcs.items():
                if (known := left.arcs.setdefault(name, value)) is not value:
                    pending.append((known, value))
    return True


def freeze(roots: Sequence[Any]) -> Frozen:
    """The canonical form: the same for structures that differ only in their variables' names."""
    references: dict[Cell, tuple[int]] = {}
    nodes: list[Any] = []

    def visit(value: Any, depth: int) -> Any:
        value = _evaluate(value, depth)
        if type(value) is not Cell:
            return value
        if value not in references:
            references[value] = (at := len(nodes),)
            nodes.append(None)
            if at > MAX_CELLS:
                raise LimitError(f"a category has over {MAX_CELLS:,} parts; {_GROWING}")
            if value.arcs is not None:
                names = tuple(sorted(value.arcs))
                parts = [value.arcs[name] for name in names]
                frozen = [visit(part, depth + 1) if type(part) is Cell else part for part in parts]
                nodes[at] = (value.kind, names, tuple(frozen))
        return references[value]

    return tuple([visit(root, 0) for root in roots]), tuple(nodes)


def thaw(frozen: Frozen) -> list[Any]:
    """A fresh, mutable copy of the roots."""
    roots, nodes = frozen
    cells = [Cell() for _ in nodes]
    for cell, node in zip(cells, nodes, strict=True):
        if node is not None:
            cell.kind, names, values = node
            parts = [cells[value[0]] if type(value) is tuple else value for value in values]
            cell.arcs = dict(zip(names, parts, strict=True))
    return [cells[root[0]] if type(root) is tuple else root for root in roots]


def thaw_with_variables(category: Frozen) -> tuple[Any, list[Cell]]:
    """A fresh copy of a category, and its variables in their order."""
    (root,), nodes = category
    places = [(at,) for at, node in enumerate(nodes) if node is None]
    copy, *variables = thaw(((root, *places), nodes))
    return copy, variables


def atoms(frozen: Frozen) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """The atomic values within a few arcs of the first root, with their paths."""
    roots, nodes = frozen
    pending: list[tuple[tuple[Any, ...], Any]] = [((), roots[0])]
    for path, value in pending:
        if type(value) is not tuple:
            yield path, value
        elif (node := nodes[value[0]]) and len(path) < _PATH_LENGTH and len(pending) < MAX_CELLS:
            kind, names, values = node
            if not isinstance(kind, _Formula):
                pending += [((*path, name), part) for name, part in zip(names, values, strict=True)]


def _resolve(value: Any) -> Any:
    while type(value) is Cell and value.forward is not value:
        value = value.forward
    return value


def _evaluate(value: Any, depth: int) -> Any:
    """Resolve `value`, and turn a formula whose arguments are all known into an atom."""
    if depth > MAX_DEPTH:
        raise LimitError(f"a category is nested over {MAX_DEPTH} deep; {_GROWING}")
    value = _resolve(value)
    if type(value) is Cell and type(value.kind) is _Formula:
        arguments = [_evaluate(argument, depth + 1) for argument in value.arcs.values()]
        if not any(type(argument) is Cell for argument in arguments):
            result = value.kind.apply([to_nltk(argument, {}) for argument in arguments])
            value.forward = result if isinstance(result, _ATOMS) else Opaque(result)
            return value.forward
    return value
