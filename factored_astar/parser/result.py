"""What the parser returns."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from factored_astar.parser.phrases import Phrase, list_phrases
from factored_astar.text.tokens import as_written
from factored_astar.treebank.tree import Tree, escape
from factored_astar.ud.annotation import UniversalDependencies

if TYPE_CHECKING:
    import nltk

    from factored_astar.pictures.picture import Picture

Reason = Literal[
    "budget",
    "length",
    "underivable",
    "brackets",
    "unknown-tag",
    "constraints",
    "malformed",
    "failed",
]


class TreeScore(NamedTuple):
    """In nats. `total` is the sum of the others, and minus infinity for an underivable tree."""

    total: float
    constituency: float
    dependency: float

    @property
    def reason(self) -> str | None:
        """Why the model cannot derive the tree, or None if it can."""
        return getattr(self, "_reason", None)


class Underivable(TreeScore):
    _reason: str

    @classmethod
    def because(cls, reason: str) -> TreeScore:
        score = cls(*[float("-inf")] * 3)
        score._reason = reason
        return score


class Confidences(NamedTuple):
    """How likely a treebank is to agree, from 0 to 1."""

    phrases: list[float]  # children first; `Parse.phrases` gives each with its phrase
    tags: list[float]
    heads: list[float]

    @classmethod
    def none_in(cls, tree: Tree) -> "Confidences":
        """For a tree that no search chose."""
        words = len(tree.words())
        return cls([0.0] * (sum(1 for _ in tree.nodes()) - words - 1), [0.0] * words, [0.0] * words)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Parse:
    """One sentence's tree. `str(parse)` is the tree in Penn brackets, on one line."""

    tokens: list[str]  # as the user wrote them
    heads: list[int]  # the 1-based head of each token, 0 for the root
    scores: TreeScore
    reason: Reason | None = None  # why the tree is not proved the best
    edges: int = 0  # taken off the agenda
    offsets: list[tuple[int, int]] | None = None  # of the tokens, where they came from text
    alternatives: list["Parse"] = field(default_factory=list)  # the next best, with k > 1
    seconds: dict[str, float] = field(default_factory=dict)  # by phase
    ud: UniversalDependencies | None = None  # with `dependencies="ud"`
    confidences: Confidences | None = None  # with `confidence=True`
    _tree: Tree
    _has_phrases: bool = True

    @property
    def score(self) -> float:
        """The model's score in nats."""
        return self.scores.total

    @property
    def exact(self) -> bool:
        """True only when the search proved this tree, and its alternatives, the best."""
        return self.reason is None

    @property
    def tags(self) -> list[str]:
        return self._tree.tags()

    @property
    def confidence(self) -> float | None:
        """The share of its phrases, or else of its labelled arcs, that should be right."""
        parts = self.confidences.phrases if self.confidences else self.ud and self.ud.confidences
        if parts is None:
            return None
        return round(sum(parts) / len(parts), 4) if parts else 0.0

    def phrases(self, label: str | Collection[str] | None = None) -> list[Phrase]:
        """The phrases with this label, or these, or all but the root; outer before inner.

        `NP` also finds `NP-SBJ`.
        """
        if not self._has_phrases:
            return []
        confidences = self.confidences.phrases if self.confidences else None
        found = list_phrases(self._tree, self.tokens, self.heads, self.offsets, confidences)
        if label is None:
            return found
        wanted = {label} if isinstance(label, str) else set(label)
        return [phrase for phrase in found if any(_is_a(phrase.label, name) for name in wanted)]

    @cached_property
    def tree(self) -> "nltk.Tree":
        """The tree, with round brackets in its leaves spelt `-LRB-` and `-RRB-`."""
        return self._tree.to_nltk()

    def lexicalised(self) -> str:
        """The tree in brackets, each phrase with its head word and tag: `(NP[dog/NN] ...)`."""
        heads, tags, positions = self.heads, self.tags, iter(range(len(self.tokens)))

        def mark(node: Tree, below: list[tuple[Tree, int]]) -> tuple[Tree, int]:
            if not below:
                return node, next(positions, 0)
            inner = {word for _, word in below}
            head = next(word for _, word in below if heads[word] - 1 not in inner)
            label = f"{node.label}[{escape(self.tokens[head])}/{tags[head]}]"
            return Tree(label, [child for child, _ in below]), head

        return str(self._tree.fold(mark)[0])

    def pretty(self, width: int | None = None) -> str:
        """The tree drawn in text, within `width` columns."""
        from factored_astar.pictures.plain import in_text

        picture = self._picture()
        return in_text(picture if self.ud else picture._replace(heads=None), width=width)

    def svg(self) -> str:
        """The tree and its dependency arcs as an SVG document."""
        from factored_astar.pictures.drawing import svg

        return svg([self._picture()])

    def to_json(self) -> dict[str, Any]:
        """What `parse --format json` prints."""
        record = {
            "tokens": self.tokens,
            "tags": self.tags,
            "tree": str(self),
            "heads": self.heads,
            "score": self.score,
            "exact": self.exact,
            "edges": self.edges,
        }
        if self.reason is not None:
            record["reason"] = self.reason
        if self.offsets is not None:
            record["offsets"] = self.offsets
        if self.ud is not None:
            record["ud"] = self.ud.to_json()
        if self.confidence is not None:
            record["confidence"] = self.confidence
            record["phrases"] = [phrase.to_json() for phrase in self.phrases()]
        if self.confidences is not None:
            record["tag_confidences"] = self.confidences.tags
            record["head_confidences"] = self.confidences.heads
        if self.alternatives:
            record["alternatives"] = [
                {"tree": str(other), "heads": other.heads, "score": other.score}
                for other in self.alternatives
            ]
        return record

    def __str__(self) -> str:
        return str(self._tree)

    def __repr__(self) -> str:
        return f"<Parse {self} score={self.score:.2f} exact={self.exact}>"

    def _ranked(self) -> list["Parse"]:
        return [self, *self.alternatives]

    def _picture(self) -> "Picture":
        from factored_astar.pictures.picture import Confidence, Picture

        sure = Confidence(self.confidence)
        if self.confidences:
            spans = {(p.label, p.start, p.end): p.confidence or 0.0 for p in self.phrases()}
            sure = Confidence(self.confidence, spans, self.confidences.tags, self.confidences.heads)
        text = as_written(self.tokens, self.offsets)
        picture = Picture(
            self._tree, self.heads, self.score, self.exact, text=text, confidence=sure
        )
        if self.ud is None:
            return picture
        return picture._replace(
            heads=self.ud.heads,
            relations=self.ud.deprels,
            tags=None if self._has_phrases else self.ud.upos,
            confidence=sure._replace(arcs=self.ud.confidences),
            phrases=self._has_phrases,
        )

    def _repr_html_(self) -> str:
        from factored_astar.pictures.page import html_fragment

        return html_fragment(self._picture())


def _is_a(label: str, wanted: str) -> bool:
    """Whether `label` has the category of `wanted`, and all its function tags."""
    (category, *functions), (wanted_category, *wanted_functions) = (
        label.split("-"),
        wanted.split("-"),
    )
    return category == wanted_category and set(wanted_functions) <= set(functions)
