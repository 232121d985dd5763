"""XLE's packed Prolog files: LFG analyses in Maxwell and Kaplan's form."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, NoReturn

from factored_astar.errors import InputError, LimitError, warn
from factored_astar.forest.core.derivation import Derivation
from factored_astar.forest.core.sentence import Place, Sentence
from factored_astar.forest.features.templates import rule_shape
from factored_astar.forest.features.trees import MAX_LOCAL_TREES, Constituent, LocalTree, bracket
from factored_astar.forest.formats.choices import Case, ChoiceSpace
from factored_astar.forest.formats.prolog import read_clauses
from factored_astar.forest.formats.record import ForestRecord, Tools
from factored_astar.forest.packed.representation import PackedForest, PackedParses

MAX_CHOICES = 10_000

_CLAUSE_START = re.compile(r"^(?=[ \t]*fstructure\()", re.MULTILINE)

Fact = tuple[Any, Any]  # a context and a term


class _Phrase(NamedTuple):
    """The label of a fragment of c-structure."""

    node: str
    children: list[str]
    tree: LocalTree


def xle_records(text: str, source: str) -> Iterator[ForestRecord]:
    """One record for each `fstructure` clause."""
    found, first_line = False, 1
    # Counting choices is far quicker than reading them, so a clause with too many is never read.
    for part in _CLAUSE_START.split(text) if text.count("choice([") > MAX_CHOICES else [text]:
        if part.count("choice([") > MAX_CHOICES:
            found = True
            yield ForestRecord((source, first_line), _refuse_choices)
        else:
            for line, clause in read_clauses(part, "fstructure", source, first_line):
                found = True
                yield ForestRecord((source, line), partial(_sentence, clause, (source, line)))
        first_line += part.count("\n")
    if not found:
        raise InputError("there is no fstructure(...) in the file", source)


def _refuse_choices(_: object = None) -> NoReturn:
    raise LimitError(f"there are over {MAX_CHOICES:,} choices, the limit")


def _sentence(clause: Any, place: Place, tools: Tools) -> Sentence:
    match clause:
        case ("fstructure", str(text), _, list(choices), list(equivalences), list(f), list(c)):
            pass
        case _:
            raise InputError("expected XLE's fstructure(sentence, and five lists)")
    packed, templates = PackedParses(), tools.templates
    try:
        space, selected = _choice_space(packed, choices, equivalences)
        for context, kind, feature in _functional_features(_facts(f)):
            if kind in templates.kinds:
                packed.add([case.condition for case in space.cases(context)], f"{kind}:{feature}")
        for phrase, cases in _CStructure(_facts(c), space).phrases():
            packed.add([case.condition for case in cases], templates(phrase.tree), label=phrase)
    except RecursionError:
        raise InputError("a definition or a subtree contains itself") from None
    forest, gold = packed.eliminate(), None
    if selected:
        assignment = {space.variable_of.get(name): name for name in selected}
        if None not in assignment and len(assignment) == len(selected):
            gold = forest.where(assignment) or None
        if not gold:
            chosen = ", ".join(sorted(selected))
            warn(f"the gold parse is not in the forest: no parse has the choices {chosen}", *place)
    return Sentence(f"{place[0]}:{place[1]}", text, forest, gold, partial(_write, forest))


def _choice_space(
    packed: PackedParses, choices: list[Any], equivalences: list[Any]
) -> tuple[ChoiceSpace, set[str]]:
    """Declare the choices, and return the alternatives that `select` marks as correct too."""
    if len(choices) > MAX_CHOICES:
        _refuse_choices()
    definitions, selected = {}, set()
    for equivalence in equivalences:
        match equivalence:
            case ("define", str(name), context):
                definitions[name] = context
            case ("select", str(name), "1"):
                selected.add(name)
            case _:
                raise InputError(f"expected define(...) or select(..., 1): {_excerpt(equivalence)}")
    space = ChoiceSpace(packed, definitions)
    for choice in choices:
        match choice:
            case ("choice", list(names), context) if all(isinstance(n, str) for n in names):
                space.declare(names, context)
            case _:
                raise InputError(f"expected choice([...], context): {_excerpt(choice)}")
    return space, selected


def _facts(terms: list[Any]) -> list[Fact]:
    for term in terms:
        if not (isinstance(term, tuple) and len(term) == 3 and term[0] == "cf"):
            raise InputError(f"expected cf(context, fact): {_excerpt(term)}")
    return [term[1:] for term in terms]


def _functional_features(facts: Sequence[Fact]) -> Iterator[tuple[Any, str, str]]:
    """The context, kind and name of each feature of the f-structure."""
    attribute_of = _attributes_of_variables(facts)
    for context, term in facts:
        match term:
            case ("eq", ("attr", _, str(attribute)), str(value)):
                yield context, "attributes", f"{attribute}={value}"
            case ("eq", ("var", str(variable)), str(value)):
                yield context, "attributes", f"{attribute_of[variable]}={value}"
            case ("eq", ("attr", _, str(attribute)), ("var", _)):
                yield context, "attachment", attribute
            case ("in_set", str(member), ("var", str(variable))):
                yield context, "attributes", f"{attribute_of[variable]} has {member}"
            case ("in_set", _, ("var", str(variable))):
                yield context, "attachment", f"member of {attribute_of[variable]}"


def _attributes_of_variables(facts: Sequence[Fact]) -> dict[str, str]:
    """Name each variable after the nearest attribute or projection that has it as its value."""
    names: dict[str, str] = {}
    equal = defaultdict(list)
    for _, term in facts:
        match term:
            case ("eq", ("attr" | "proj", _, str(attribute)), ("var", str(variable))):
                names.setdefault(variable, attribute)
            case ("eq", ("var", str(left)), ("var", str(right))):
                equal[left].append(right)
                equal[right].append(left)
    named = list(names)
    for variable in named:
        for other in equal[variable]:
            if other not in names:
                names[other] = names[variable]
                named.append(other)
    return defaultdict(lambda: "set", names)


class _CStructure:
    """Puts local trees together from `subtree(mother, label, partial mother, last daughter)`."""

    def __init__(self, facts: Sequence[Fact], space: ChoiceSpace) -> None:
        self._subtrees: dict[str, list[tuple[list[Case], str, str, str]]] = defaultdict(list)
        terminals, forms = {}, {}
        for context, term in facts:
            match term:
                case ("subtree", str(node), str(label), str(left), str(right)):
                    self._subtrees[node].append((space.cases(context), label, left, right))
                case ("terminal", str(node), str(form), list(tokens)):
                    terminals[node] = form, [token for token in tokens if isinstance(token, str)]
                case ("surfaceform", str(token), str(form), str(start), _) if start.isdecimal():
                    forms[token] = int(start[:18]), form
        by_start = dict(sorted(forms.values()))
        position = {start: index for index, start in enumerate(by_start)}
        self._words = list(by_start.values())
        self._constituents: dict[str, Constituent] = {}
        for node, (form, tokens) in terminals.items():
            at = [position[forms[token][0]] for token in tokens if token in forms]
            span = min(at, default=0), max(at, default=-1) + 1
            self._constituents[node] = Constituent(form, *span, is_word=True)
        self._steps = 0

    def phrases(self) -> Iterator[tuple[_Phrase, list[Case]]]:
        """Each local tree, and where it is part of the parse."""
        steps = [step for ways in self._subtrees.values() for step in ways]
        partial_only = {step[2] for step in steps} - {step[3] for step in steps}
        found: dict[tuple[str, ...], list[Case]] = defaultdict(list)
        for node, ways in self._subtrees.items():
            for cases, _, left, right in () if node in partial_only else ways:
                for case in cases:
                    for earlier, narrowed in self._daughters(left, case):
                        found[node, *earlier, right].append(narrowed)
        for (node, *daughters), cases in found.items():
            mother, parts = self._constituent(node), tuple(map(self._constituent, daughters))
            children = [d for d, part in zip(daughters, parts, strict=True) if not part.is_word]
            tree = LocalTree(rule_shape(mother, parts), mother, parts, self._words)
            yield _Phrase(node, children, tree), cases

    def _daughters(self, node: str, case: Case) -> Iterator[tuple[tuple[str, ...], Case]]:
        """The daughters that a partial mother may have in `case`, and when it has them."""
        self._steps += 1
        if self._steps > 10 * MAX_LOCAL_TREES:
            raise LimitError(f"the c-structure has over {MAX_LOCAL_TREES:,} local trees, the limit")
        if node == "-":
            yield (), case
            return
        self._constituent(node)
        ways = [
            (possible, left, right)
            for cases, _, left, right in self._subtrees.get(node, ())
            if (possible := [other for other in cases if case.overlaps(other)])
        ]
        for possible, left, right in ways:
            # The node is built somehow, so an only way needs no condition of its own.
            for narrowed in [case] if len(ways) == 1 else map(case.both, possible):
                for earlier, when in self._daughters(left, narrowed):
                    yield (*earlier, right), when

    def _constituent(self, node: str) -> Constituent:
        if node not in self._constituents:
            if node not in self._subtrees:
                raise InputError(f"the c-structure node {node} is used but never defined")
            _, label, left, right = self._subtrees[node][0]
            parts = [self._constituent(part) for part in (left, right) if part != "-"]
            covering = [part for part in parts if part.end > part.start]
            start = min((part.start for part in covering), default=0)
            end = max((part.end for part in covering), default=0)
            self._constituents[node] = Constituent(label, start, end)
        return self._constituents[node]


def _write(forest: PackedForest, parse: Derivation, _: bool) -> str:
    """The alternatives chosen, and then the c-structure."""
    phrases = {phrase.node: phrase for phrase in forest.fragments(parse) if phrase}
    below = {child for phrase in phrases.values() for child in phrase.children}
    order = [node for node in phrases if node not in below][:1]
    seen = set(order)
    for node in order:
        order += [c for c in phrases[node].children if c in phrases and c not in seen]
        seen.update(phrases[node].children)
    written: dict[str, str] = {}
    for node in reversed(order):
        children, tree = phrases[node].children, phrases[node].tree
        written[node] = bracket(tree, [written.get(child, "?") for child in children])
    chosen = ",".join(filter(None, forest.assignment(parse).values()))
    return " ".join([f"[{chosen}]", *(written[root] for root in order[:1])])


def _excerpt(term: Any) -> str:
    return str(term)[:60]
