"""What the parser returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from factored_astar.treebank.tree import Tree, escape

if TYPE_CHECKING:
    import nltk

    from factored_astar.pictures.drawing import Picture

Reason = Literal[
    "budget", "length", "underivable", "brackets", "unknown-tag", "malformed", "failed"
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
    _tree: Tree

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
        from factored_astar.pictures.plain import terminal

        return terminal(self._tree, width=width)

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

    def _picture(self) -> "Picture":
        from factored_astar.pictures.drawing import Picture

        return Picture(self._tree, self.heads, self.score, self.exact, text=self._text())

    def _text(self) -> str:
        """The sentence, spaced as it was written."""
        if self.offsets is None:
            return " ".join(self.tokens)
        ends = [end for _, end in self.offsets]
        touches = [
            start == end for (start, _), end in zip(self.offsets, [None, *ends], strict=False)
        ]
        return "".join(
            " " * (not t) + w for t, w in zip(touches, self.tokens, strict=True)
        ).lstrip()

    def _repr_html_(self) -> str:
        from factored_astar.pictures.page import html_fragment

        return html_fragment(self._picture())
