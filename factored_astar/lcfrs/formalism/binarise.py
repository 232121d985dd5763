"""Binarisation, which leaves the derivations, their features and their trees as they were."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, pairwise

from factored_astar.lcfrs.formalism.rules import Argument, Predicate, Rule, Variable


def binarise(rules: Sequence[Rule]) -> list[list[Rule]]:
    """For each rule, its equivalents with at most two children."""
    mark = unused_mark(rules, "|")
    numbers = count(1)
    return [list(_binarise(rule, mark, numbers)) for rule in rules]


def unused_mark(rules: Sequence[Rule], character: str) -> str:
    """A run of `character` that no label has, with which to make new labels."""
    labels = " ".join({predicate.label for rule in rules for predicate in (rule.head, *rule.body)})
    mark = character
    while mark in labels:
        mark += character
    return mark


def _binarise(rule: Rule, mark: str, numbers: Iterator[int]) -> Iterator[Rule]:
    """Again and again, merge the neighbouring children whose union has the least fan-out."""
    if len(rule.body) <= 2:
        yield rule
        return
    head, body = rule.head, list(rule.body)
    covered = [[child] for child in range(len(body))]  # the original children under each
    while len(body) > 2:
        owner = {v: child for child, predicate in enumerate(body) for v in predicate.variables()}
        owners = [owner[variable] for variable in head.variables()]
        options = {
            (min(pair), max(pair)): _factor(head, {v for i in pair for v in body[i].variables()})
            for pair in pairwise(owners)
            if pair[0] != pair[1]
        }
        first, second = min(options, key=lambda pair: len(options[pair][1]))
        head, stretches = options[first, second]
        label = f"{head.label}{mark}{next(numbers)}"
        yield Rule(Predicate(label, stretches), (body[first], body.pop(second)), hidden=True)
        body[first] = Predicate(label, tuple(stretch[:1] for stretch in stretches))
        covered[first] += covered.pop(second)
    places = covered[0] + covered[1]
    order = tuple(map(places.index, range(len(places))))
    yield replace(rule, head=head, body=tuple(body), origin=rule, order=order)


def _factor(head: Predicate, variables: set[Variable]) -> tuple[Predicate, tuple[Argument, ...]]:
    """Cut out each stretch of `variables` and the words between them; its first stands for it."""
    arguments: list[Argument] = []
    stretches: list[Argument] = []
    for argument in head.arguments:
        kept: list[Variable | str] = []
        opened = None  # where the latest stretch stands in `kept`, while it can still grow
        for symbol in argument:
            if symbol in variables and opened is not None:
                stretches[-1] += (*kept[opened + 1 :], symbol)
                del kept[opened + 1 :]
                continue
            if symbol in variables:
                stretches.append((symbol,))
                opened = len(kept)
            elif isinstance(symbol, Variable):
                opened = None
            kept.append(symbol)
        arguments.append(tuple(kept))
    return Predicate(head.label, tuple(arguments)), tuple(stretches)
