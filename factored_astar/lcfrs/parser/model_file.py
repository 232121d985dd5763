"""The treebank parser's model file. Version 2 adds the neural model, and only that needs it."""

import io
from typing import Any, BinaryIO

import numpy as np

from factored_astar._archive import open_archive, write_archive
from factored_astar._files import StrPath
from factored_astar.lcfrs.limits import MAX_SYMBOLS
from factored_astar.lcfrs.parser.markovise import MarkovRule, Symbol
from factored_astar.lcfrs.parser.rules import NONE, RuleSet
from factored_astar.lcfrs.parser.weighted import MaxentGrammar, WeightedGrammar

_KIND, _NEWEST = "lcfrs", 2
_FACTS = ("trees", "tokens", "held_out")

Facts = dict[str, Any]  # about its training


def format_version(grammar: WeightedGrammar) -> int:
    return 2 if grammar.estimator == "neural" else 1


def save_model(grammar: WeightedGrammar, facts: Facts, target: StrPath | BinaryIO) -> None:
    rules = grammar.rules
    table, observed = rules.table, rules.observed
    header, arrays = grammar.export()
    header |= {
        "symbols": rules.symbols,
        "patterns": [rule.pattern for rule in rules.rules[:observed]],
        "facts": facts,
    }
    arrays |= {
        "rules": np.column_stack([table.parent, table.left, table.right])[:observed],
        "counts": rules.counts,
        "rule_weights": grammar.weights,
    }
    write_archive(target, _KIND, format_version(grammar), header, arrays)


def load_model(source: StrPath | io.BytesIO) -> tuple[WeightedGrammar, Facts]:
    with open_archive(source, _KIND, _NEWEST) as (header, arrays):
        if len(header["symbols"]) > MAX_SYMBOLS:
            raise ValueError("too many symbols")
        symbols = [_symbol(*fields) for fields in header["symbols"]]
        if arrays["rules"].dtype.kind != "i" or arrays["counts"].dtype.kind != "i":
            raise ValueError("rules and counts must be integers")
        if (arrays["rules"] < [0, 0, NONE]).any() or (arrays["counts"] < 1).any():
            raise ValueError("a symbol or a count is out of range")
        if not all(a.dtype.kind in "iub" or _is_finite(a) for a in arrays.values()):
            raise ValueError("some weights are not finite")
        numbered = zip(arrays["rules"].tolist(), header["patterns"], strict=True)
        rules = [
            MarkovRule(
                symbols[parent], symbols[left], None if right == NONE else symbols[right], text
            )
            for (parent, left, right), text in numbered
        ]
        counts = dict(zip(rules, arrays["counts"].tolist(), strict=True))
        weights = arrays["rule_weights"]
        if weights.shape != (len(counts),):
            raise ValueError("ill-formed rule weights")
        kind: type[WeightedGrammar]
        if "network" in header:
            from factored_astar.lcfrs.parser.neural import NeuralGrammar

            kind = NeuralGrammar
        else:
            kind = WeightedGrammar if header["cues"] is None else MaxentGrammar
        facts = {name: value for name, value in header.get("facts", {}).items() if name in _FACTS}
        return kind.restore(RuleSet(counts), weights, header, arrays), facts


def _symbol(kind: str, labels: list[str], fan_out: int, context: list[str]) -> Symbol:
    if not (isinstance(labels, list) and all(isinstance(name, str) for name in labels + context)):
        raise ValueError("a label is not a string")
    if type(fan_out) is not int:
        raise ValueError("a fan-out is not an integer")
    return Symbol(kind, tuple(labels), fan_out, tuple(context))


def _is_finite(array: np.ndarray) -> bool:
    """Even in float32, which is what the kernels work in."""
    return array.dtype.kind == "f" and bool((abs(array) <= np.finfo(np.float32).max).all())
