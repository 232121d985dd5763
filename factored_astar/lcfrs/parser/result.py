"""What the treebank parser takes and returns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from factored_astar.errors import InputError, LimitError
from factored_astar.lcfrs import limits
from factored_astar.lcfrs.tree import DiscontinuousTree
from factored_astar.text.tokens import as_written

if TYPE_CHECKING:
    from factored_astar.pictures.picture import Picture

Reason = Literal["budget", "length", "underivable", "unknown-tag", "malformed", "failed"]

_REMARKS: dict[Reason | None, str] = {
    "budget": "the search passed --max-edges",
    "length": "longer than --max-length, so parsed in pieces",
    "underivable": "the grammar cannot derive it",
}


class TaggedSentence(NamedTuple):
    tokens: Sequence[str]
    tags: Sequence[str | None]  # None leaves the choice to the parser
    offsets: Sequence[tuple[int, int]] | None = None


@dataclass(frozen=True)
class SearchOptions:
    k: int = 1
    max_edges: int = limits.DEFAULT_EDGES
    max_length: int | None = None  # by default, the model's
    search: str = "astar"

    def __post_init__(self) -> None:
        check_range("k", self.k, 1, limits.MAX_K)
        check_range("max_edges", self.max_edges, 1, limits.MAX_EDGES)
        check_choice("search", self.search, ("astar", "uniform"))


@dataclass(frozen=True)
class Parse:
    """A tree and its score in nats. `exact` is true only if no derivation scores higher."""

    tree: DiscontinuousTree
    score: float
    exact: bool
    edges: int  # items taken off the agenda
    reason: Reason | None = None  # why it is not exact
    alternatives: tuple["Parse", ...] = ()  # the next best, with k > 1
    offsets: tuple[tuple[int, int], ...] | None = None  # of the tokens, where they came from text

    @property
    def tokens(self) -> tuple[str, ...]:
        return self.tree.tokens

    @property
    def tags(self) -> tuple[str, ...]:
        return self.tree.tags

    def to_json(self) -> dict[str, Any]:
        """What `lcfrs parse --format json` prints."""
        record = self._analysis() | {"exact": self.exact, "edges": self.edges}
        if self.reason is not None:
            record["reason"] = self.reason
        if self.offsets is not None:
            record["offsets"] = self.offsets
        if self.alternatives:
            record["alternatives"] = [other._analysis() for other in self.alternatives]
        return record

    def pretty(self, width: int | None = None) -> str:
        """The tree drawn in text, within `width` columns."""
        from factored_astar.pictures.plain import in_text

        return in_text(self._picture(), width=width).rstrip("\n") if self.tokens else ""

    def svg(self) -> str:
        """The tree as an SVG document."""
        from factored_astar.pictures.drawing import svg

        return svg([self._picture()])

    def _repr_html_(self) -> str:
        from factored_astar.pictures.page import html_fragment

        return html_fragment(self._picture())

    def _picture(self) -> "Picture":
        from factored_astar.lcfrs.drawing import picture_of

        score, text = self._analysis()["score"], as_written(self.tokens, self.offsets)
        return picture_of(self.tree)._replace(score=score, exact=self.exact, text=text)

    def _analysis(self) -> dict[str, Any]:
        """The keys that an alternative has too."""
        line = str(self.tree) if self.tokens else ""
        return {"tokens": self.tokens, "tags": self.tags, "tree": line, "score": self.score}

    def _remark(self) -> str | None:
        return _REMARKS.get(self.reason)

    def _refused(self) -> "Parse":
        """Whatever was proved, it is not what was asked."""
        return replace(self, exact=False, reason="malformed")


def check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")


def check_range(name: str, value: int, lowest: int, highest: int) -> None:
    if not lowest <= value <= highest:
        error = LimitError if value > highest else InputError
        raise error(f"{name} must be from {lowest} to {highest:,}, not {value}")
