"""The conventions of published treebanks, from grammars/conventions.toml and markup.toml."""

import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from factored_astar._files import bundled


@dataclass(frozen=True)
class Convention:
    """One table of the file, which explains the keys. An empty one does nothing."""

    name: str
    any_label: str = ""
    under_wrapper: str = ""
    lemma_separator: str = ""
    bracketed_words: bool = False
    metadata: Collection[str] = ()
    splice: Collection[str] = ()
    attributes: Collection[str] = ()
    escaped_brackets: bool = False
    features: str = ""
    part_numbers: str = ""
    empty: str = ""
    never_empty: Collection[str] = ()
    split_marks: str = ""
    editorial_marks: str = ""
    spellings: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_plain(self) -> bool:
        return self is conventions()[-1]


class Markup(NamedTuple):
    splice: frozenset[str]
    drop: frozenset[str]


@cache
def markup() -> Markup:
    labels = tomllib.loads(bundled("grammars/markup.toml").read_text("utf-8"))
    return Markup(frozenset(labels["splice"]), frozenset(labels["drop"]))


@cache
def conventions() -> Sequence[Convention]:
    """Return the conventions in the order tried. The last is the Penn Treebank's."""
    tables = {table["name"]: table for table in _file()["convention"]}
    merged = [tables.get(table.get("like"), {}) | table for table in tables.values()]
    return [Convention(**{k: v for k, v in table.items() if k != "like"}) for table in merged]


@cache
def listed(key: str) -> frozenset[str]:
    """Return one of the lists that hold for every convention."""
    return frozenset(_file()[key])


@cache
def attribute_labels() -> frozenset[str]:
    """Return the labels of the nodes that may follow a word inside its bracket."""
    return frozenset(label for convention in conventions() for label in convention.attributes)


@cache
def _file() -> dict[str, Any]:
    return tomllib.loads(bundled("grammars/conventions.toml").read_text("utf-8"))
