"""Many sentences in flat arrays, so that one array operation serves them all."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from factored_astar.query.strings import Strings

NONE = -1  # in place of a node, an arc or a string's number
LABEL = "label"  # the attribute that every node has: a category, a tag or a word
ROOT = "root"  # the attribute that only roots have; in a graph, its confidence is each word's arc's
ANY_NODE = ""  # the key of the confidence that a node is there at all


class Wording(NamedTuple):
    """How the words of some sentences were written."""

    words: Sequence[str]
    spaces: Sequence[bool] | None = None  # after each word; by default, after all
    offsets: Sequence[tuple[int, int] | None] | None = None  # in each word's document


@dataclass(kw_only=True, eq=False)
class FlatCorpus:
    """The nodes of some sentences, numbered in the order of their first words.

    Words are numbered through all the sentences too.
    """

    first_nodes: np.ndarray  # of each sentence, and then the number of nodes
    first_words: np.ndarray  # likewise
    start: np.ndarray  # each node's first word
    end: np.ndarray  # the word after its last
    attributes: dict[str, Strings]  # a value for each node
    wording: Wording | None = None  # by default, the labels of the leaves
    confidences: dict[str, np.ndarray] = field(default_factory=dict)  # in nodes, by attribute

    @property
    def size(self) -> int:
        return len(self.start)

    @property
    def sentences(self) -> int:
        return len(self.first_nodes) - 1

    @cached_property
    def sentence(self) -> np.ndarray:
        """Each node's sentence."""
        return np.repeat(np.arange(self.sentences), np.diff(self.first_nodes))

    @cached_property
    def by_end(self) -> np.ndarray:
        """The nodes in the order of their last words."""
        return np.argsort(self.end, kind="stable")

    def sentence_nodes(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the range of the nodes in the sentence of each node."""
        return self.first_nodes[self.sentence[nodes]], self.first_nodes[self.sentence[nodes] + 1]

    def attribute(self, name: str) -> Strings:
        if name not in self.attributes:
            self.attributes[name] = self._derive(name)
        return self.attributes[name]

    def spans(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the words to show for each node."""
        return self.start[nodes], self.end[nodes]

    def written(self) -> Wording:
        assert self.wording is not None
        return self.wording

    def _marking(self, nodes: np.ndarray) -> Strings:
        """Return an attribute that only these nodes have."""
        return Strings(np.bincount(nodes, minlength=self.size).clip(max=1), {None: 0, "": 1})

    def _derive(self, name: str) -> Strings:
        """Return an attribute that is computed from another."""
        raise NotImplementedError
