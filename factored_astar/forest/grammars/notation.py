"""Categories in NLTK's notation, written so that they can be read back."""

import re
from typing import Any

from nltk.featstruct import (
    SLASH,
    TYPE,
    FeatDict,
    FeatList,
    FeatStructReader,
    FeatureValueConcat,
    FeatureValueSet,
    FeatureValueTuple,
    FeatureValueUnion,
)
from nltk.grammar import FeatStructNonterminal
from nltk.sem.drt import DrtParser
from nltk.sem.logic import Expression, Variable

from factored_astar.forest.features.trees import Meaning
from factored_astar.forest.grammars.unification import (
    SLASH_NAME,
    TYPE_NAME,
    Frozen,
    Opaque,
    atoms,
    thaw,
    to_nltk,
)

DRS = re.compile(r"\(\s*\[[\w\s,]*\]\s*,?\s*\[")  # a box of discourse representation theory
# A name needs no brackets at the start or after a slash. As a value, it would be a string.
_NEEDLESS_BRACKETS = re.compile(
    r"""('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|<.*?(?<!-)>)|((?:^|/)[\w?-]+)\[\]"""
)
_SYMBOL = re.compile(r"(?!(?:None|True|False)$)[a-zA-Z_][a-zA-Z0-9_]*")  # needs no quotes


class _Verbatim(str):
    __repr__ = str.__str__


def category_reader(*, drt: bool) -> Any:
    """A function from a string and a position to an NLTK category and the position after it."""
    logic = DrtParser() if drt else None
    return FeatStructReader((SLASH, TYPE), FeatStructNonterminal, logic_parser=logic).read_partial


def describe(category: Frozen) -> tuple[str, dict[str, str]]:
    """A category's name, such as `VP/NP`, and its atomic attributes by their dotted paths."""
    names, attributes = [], {}
    for path, atom in atoms(category):
        if path[-1] == TYPE_NAME and set(path[:-1]) <= {SLASH_NAME}:
            names.append(str(atom))
        elif (path[-1], atom) != (SLASH_NAME, False):
            sign = "-+"[atom] if isinstance(atom, bool) else None
            value = Meaning.of(atom.value) if isinstance(atom, Opaque) else sign or str(atom)
            attributes[".".join(str(name).strip("*") for name in path)] = value
    return "/".join(names) or "?", attributes


def written(category: Frozen) -> str:
    """The category in full. NLTK's own `repr` quotes no string in a tuple or a set."""
    seen: dict[Any, Any] = {}
    whole = to_nltk(thaw(category)[0], seen)
    for structure in seen.values():
        if isinstance(structure, FeatDict | FeatList):
            is_list = isinstance(structure, FeatList)
            for name, value in list(enumerate(structure) if is_list else structure.items()):
                if isinstance(value, tuple | frozenset) or (
                    is_list and isinstance(value, Expression)
                ):
                    structure[name] = _Verbatim(_value(value))
    return _NEEDLESS_BRACKETS.sub(lambda match: match[1] or match[2], repr(whole))


def _value(value: Any) -> str:
    if isinstance(value, FeatureValueTuple | FeatureValueConcat):
        joint = "+" if isinstance(value, FeatureValueConcat) else ", "
        return f"({joint.join(map(_value, value))})"
    if isinstance(value, FeatureValueSet | FeatureValueUnion):
        joint = "+" if isinstance(value, FeatureValueUnion) else ", "
        return "{" + (joint.join(sorted(map(_value, value))) or "/") + "}"
    if isinstance(value, Expression):
        return f"<{value}>"
    if isinstance(value, Variable):
        return str(value.name)
    return value if isinstance(value, str) and _SYMBOL.fullmatch(value) else repr(value)
