"""JSON Lines: a candidate list, a forest or a packed representation on each line."""

import json
import math
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from factored_astar._json import load_json
from factored_astar.errors import InputError, warn
from factored_astar.forest.core.builder import MAX_MAGNITUDE, Features, ForestBuilder
from factored_astar.forest.core.forest import Forest
from factored_astar.forest.core.sentence import Place, Sentence
from factored_astar.forest.formats.record import ForestRecord, Tools
from factored_astar.forest.packed.conditions import Condition
from factored_astar.forest.packed.representation import PackedForest, PackedParses

_COMMON = {"id", "sentence", "gold"}
_PART = {"features", "label", "score"}
_KINDS = {dict: "an object", list: "a list", str: "a string", int: "a whole number"}


def jsonl_records(lines: Iterable[str], source: str) -> Iterator[ForestRecord]:
    """One record for each line that is not blank."""
    for number, line in enumerate(lines, 1):
        if line.strip():
            yield ForestRecord((source, number), partial(_sentence, line, (source, number)))


def _sentence(line: str, place: Place, _: Tools) -> Sentence:
    try:
        record = _object(load_json(line), "a record")
        readers = {"candidates": _candidates, "edges": _edges, "variables": _packed}
        if len(forms := readers.keys() & record.keys()) != 1:
            raise InputError('a record needs just one of "candidates", "edges" and "variables"')
        forest, write = readers[forms.pop()](record)
    except InputError:
        raise
    except RecursionError:
        raise InputError("the record is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"not JSON: {str(error).replace('line 1 ', '')}") from None
    gold = _gold(record["gold"], forest, place) if "gold" in record else None
    text = _typed(record.get("sentence", ""), str, '"sentence"')
    return Sentence(str(record.get("id", place[1])), text, forest, gold, write)


def _candidates(record: dict[str, Any]) -> tuple[Forest, Any]:
    _check_keys(record, _COMMON | {"candidates"}, "a record")
    builder = ForestBuilder()
    for index, candidate in enumerate(_objects(record, "candidate")):
        builder.add("root", **_part(candidate, set(), f"candidate {index}", index))
    return _with_labels(builder.build("root"))


def _edges(record: dict[str, Any]) -> tuple[Forest, Any]:
    _check_keys(record, _COMMON | {"edges", "root"}, "a record")
    builder, heads, needed = ForestBuilder(), set(), [_node(record.get("root"), '"root"')]
    for index, edge in enumerate(_objects(record, "edge")):
        part = _part(edge, {"head", "children"}, f"edge {index}", index)
        head = _node(edge.get("head"), f"the head of edge {index}")
        listed = _typed(edge.get("children", []), list, f"the children of edge {index}")
        children = [_node(child, f"a child of edge {index}") for child in listed]
        builder.add(head, children, **part)
        heads.add(head)
        needed += children
    for node in needed if heads else ():
        if node not in heads:
            raise InputError(f"the node {node!r} is the head of no edge")
    return _with_labels(builder.build(needed[0]))


def _with_labels(forest: Forest) -> tuple[Forest, Any]:
    labels = forest.labels or ()

    def combine(edge: int, below: list[str]) -> str:
        return f"({labels[edge]} {' '.join(below)})" if below else str(labels[edge])

    return forest, lambda parse, _: parse.fold(combine)


def _packed(record: dict[str, Any]) -> tuple[Forest, Any]:
    _check_keys(record, _COMMON | {"variables", "nogoods", "fragments"}, "a record")
    packed, tests = PackedParses(), {}
    for name, values in _typed(record["variables"], dict, '"variables"').items():
        listed = _typed(values, list, f"the values of {name}")
        tests[name] = packed.variable(
            name, [_node(value, f"a value of {name}") for value in listed]
        )
    for nogood in _typed(record.get("nogoods", []), list, '"nogoods"'):
        packed.forbid(_condition(nogood, tests))
    for index, fragment in enumerate(_objects(record, "fragment")):
        part = _part(fragment, {"if"}, f"fragment {index}", None)
        packed.add(_condition(fragment.get("if", {}), tests), **part)
    forest = packed.eliminate()

    def write(parse: Any, _: bool) -> str:
        chosen = [f"{name}={value}" for name, value in forest.assignment(parse).items()]
        return " ".join(" ".join([*chosen, *filter(None, forest.fragments(parse))]).splitlines())

    return forest, write


def _condition(given: Any, tests: dict[str, dict[Any, Condition]]) -> Condition:
    match given:
        case dict():
            return Condition.all(_test(name, values, tests) for name, values in given.items())
        case ["not", operand]:
            return ~_condition(operand, tests)
        case ["and" | "or" as operator, *operands]:
            join = Condition.all if operator == "and" else Condition.any
            return join([_condition(operand, tests) for operand in operands])
    raise InputError(
        f'a condition is {{variable: value}}, ["and", ...], ["or", ...] or ["not", ...], '
        f"not {_excerpt(given)}"
    )


def _test(name: str, values: Any, tests: dict[str, dict[Any, Condition]]) -> Condition:
    listed = values if isinstance(values, list) else [values]
    for value in listed:
        if _node(value, f"a value of {name}") not in tests.get(name, ()):
            raise InputError(f"there is no variable {name} with a value {value!r}")
    return Condition.any(tests[name][value] for value in listed)


def _gold(given: Any, forest: Forest, place: Place) -> Forest | None:
    if isinstance(forest, PackedForest):
        gold, reason = forest.where(_typed(given, dict, '"gold"')), "it breaks a no-good"
    else:
        edges = [_typed(e, int, '"gold"') for e in (given if isinstance(given, list) else [given])]
        absent = [edge for edge in edges if not 0 <= edge < forest.edge_count]
        gold, reason = forest.restrict([] if absent else edges), "its edges make no whole parse"
        if absent:
            reason = f"there is no number {absent[0]} among {forest.edge_count}, counted from 0"
    if not gold:
        warn(f"the gold parse is not in the forest: {reason}", *place)
    return gold or None


def _part(given: Any, keys: set[str], what: str, default_label: int | None) -> dict[str, Any]:
    """What candidates, edges and fragments have in common, as arguments to `add`."""
    _check_keys(given, keys | _PART, what)
    label = given.get("label", default_label)
    return {
        "features": _features(given.get("features", []), what),
        "label": None if label is None else " ".join(str(label).split()),
        "base_score": _number(given.get("score", 0), f"the score of {what}"),
    }


def _features(given: Any, what: str) -> Features:
    if isinstance(given, dict):
        values = _object(given, what)
        return {name: _number(value, f"{name!r} in {what}") for name, value in values.items()}
    listed = _typed(given, list, f"the features of {what}")
    return [_typed(name, str, f"a feature of {what}") for name in listed]


def _number(value: Any, what: str) -> float:
    if not isinstance(value, int | float) or not abs(value) <= MAX_MAGNITUDE:
        limit = f"10^{math.log10(MAX_MAGNITUDE):.0f}"
        raise InputError(f"{what} must be a number within ±{limit}, not {_excerpt(value)}")
    return float(value)


def _node(value: Any, what: str) -> str | int:
    if not isinstance(value, str | int):
        raise InputError(f"{what} must be a string or a whole number, not {_excerpt(value)}")
    return value


def _objects(record: dict[str, Any], noun: str) -> list[dict[str, Any]]:
    listed = _typed(record.get(f"{noun}s", []), list, f'"{noun}s"')
    return [_object(value, f"{noun} {index}") for index, value in enumerate(listed)]


def _object(value: Any, what: str) -> dict[str, Any]:
    """A key whose value is null is absent, which is how data frames write it."""
    return {key: part for key, part in _typed(value, dict, what).items() if part is not None}


def _typed(value: Any, kind: type, what: str) -> Any:
    if kind is int and isinstance(value, float) and value.is_integer():
        return int(value)  # as data frames write them
    if type(value) is not kind:
        raise InputError(f"{what} must be {_KINDS[kind]}, not {_excerpt(value)}")
    return value


def _check_keys(given: dict[str, Any], known: set[str], what: str) -> None:
    """A misspelt key would silently lose data."""
    for key in given:
        if key not in known and not key.startswith("_"):
            raise InputError(f"{what} has the key {key!r}; the keys are {', '.join(sorted(known))}")


def _excerpt(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)[:40]
