"""Dependency trees and enhanced graphs in flat arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from factored_astar.errors import InputError
from factored_astar.query.corpus import LABEL, ROOT, FlatCorpus
from factored_astar.query.strings import Strings

MAPS = ("morphofeatures", "misc")  # `morphofeatures Tense` is an attribute too
TAGS = ("upos", "tag", "morphofeatures")

Rows = Sequence[Sequence[str]]  # a sentence's words and empty nodes, in CoNLL-U's ten columns
Arc = tuple[int, int, str]  # a governor, or -1 for a root; its dependent; the relation

_ID, _FORM, _HEAD, _DEPREL, _DEPS = 0, 1, 6, 7, 8
_COLUMNS = {"lemma": 2, "upos": 3, "tag": 4, "morphofeatures": 5, "misc": 9}


@dataclass(kw_only=True, eq=False)
class DependencyGraphs(FlatCorpus):
    """A node is a word, or an empty node at the place of the word before it."""

    rows: Rows
    words_before: np.ndarray  # each node, and then the number of words
    roots: np.ndarray
    governor: np.ndarray  # of each arc
    dependent: np.ndarray  # of each arc, in rising order
    relations: Strings  # of each arc

    @cached_property
    def by_governor(self) -> np.ndarray:
        return np.argsort(self.governor, kind="stable")

    def spans(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.words_before[nodes], self.words_before[nodes + 1]

    def _derive(self, name: str) -> Strings:
        whole, _, key = name.partition(" ")
        if key:
            return self.attribute(whole).map(lambda cell: _entry(cell, key))
        if name == ROOT:
            return self._marking(self.roots)
        if name == "idx":
            return Strings.of(row[_ID].partition(".")[0] for row in self.rows)
        if name == "after":
            spaces = self.written().spaces
            return Strings.of(" " * (not spaces or spaces[word]) for word in self.start)
        cells = (row[_COLUMNS[name]] for row in self.rows)
        return Strings.of(cells).map(lambda cell: None if cell == "_" else cell)


def _entry(cell: str, key: str) -> str | None:
    entries = (entry.partition("=") for entry in cell.split("|"))
    return next((value for name, _, value in entries if name == key), None)


def arcs_of(rows: Rows, enhanced: bool) -> list[Arc]:
    """Return a sentence's arcs, between places in `rows`."""
    places = {"0": -1} | {row[_ID]: place for place, row in enumerate(rows)}
    arcs = []
    for place, row in enumerate(rows):
        heads = [(row[_HEAD], ":", row[_DEPREL])]
        if enhanced:
            heads = [arc.partition(":") for arc in row[_DEPS].split("|") if arc != "_"]
        for head, _, relation in heads:
            if head not in places:
                raise InputError(f"the head of word {row[_ID]} is {head[:30]!r}, which is no word")
            arcs.append((places[head], place, relation))
    return arcs


def from_rows(sentences: Sequence[tuple[Rows, list[Arc]]]) -> DependencyGraphs:
    rows = [row for own, _ in sentences for row in own]
    first_nodes = np.cumsum([0, *(len(own) for own, _ in sentences)])
    words_before = np.cumsum([0, *(row[_ID].isdigit() for row in rows)])
    first_words = words_before[first_nodes]
    end = np.maximum(words_before[1:], np.repeat(first_words[:-1], np.diff(first_nodes)) + 1)

    arcs = [arc for _, own in sentences for arc in own]
    shift = np.repeat(first_nodes[:-1], [len(own) for _, own in sentences])
    governor, dependent = (np.array([arc[side] for arc in arcs], np.intp) for side in (0, 1))
    is_inner = governor >= 0
    return DependencyGraphs(
        first_nodes=first_nodes,
        first_words=first_words,
        start=end - 1,
        end=end,
        attributes={LABEL: Strings.of(row[_FORM] for row in rows)},
        rows=rows,
        words_before=words_before,
        roots=(dependent + shift)[~is_inner],
        governor=(governor + shift)[is_inner],
        dependent=(dependent + shift)[is_inner],
        relations=Strings.of(relation for head, _, relation in arcs if head >= 0),
    )
