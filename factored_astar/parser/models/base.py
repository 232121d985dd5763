"""What the parser needs of a model's projections, however they were estimated."""

from collections.abc import Sequence
from typing import Any, ClassVar, Protocol, runtime_checkable

from factored_astar._archive import Arrays
from factored_astar.errors import LimitError
from factored_astar.parser.search.scores import SentenceScores
from factored_astar.pcfg.grammar import PhraseGrammar

# For one sentence: the most for its chart, and again for its tables of scores.
MAX_TABLE_BYTES = 1 << 30
# More than any two trees differ by in fixed point. A search that leaves out the tags that cost
# this much therefore leaves out no better tree.
RULED_OUT_NATS = 1_000_000


class Projections(Protocol):
    estimator: ClassVar[str]
    grammar: PhraseGrammar
    dependency_weight: float  # a tree scores constituency + dependency_weight * dependency

    def score(
        self, words: Sequence[str], tags: Sequence[str | None], open_class: bool = False
    ) -> SentenceScores:
        """Score canonical words. A given tag, one of the grammar's, is the only one allowed,
        but for its `equivalents` under a model that rules out no tags.

        With `open_class`, a word without one may take even tags that the model rules out.
        Raises `LimitError` if the scores would not fit in `MAX_TABLE_BYTES`.
        """

    def likeliest_tag(self, word: str) -> str: ...

    def export(self) -> tuple[dict[str, Any], Arrays]: ...


@runtime_checkable
class RulesOutTags(Protocol):
    """Projections that offer the search only a word's likelier tags."""

    def ruled_out(self, words: Sequence[str], tags: Sequence[str | None]) -> list[str | None]:
        """Keep those of `tags` that the model knows but would not offer.

        Each costs a tree `RULED_OUT_NATS`, beyond what `Projections.score` says.
        """


def require_room(table_bytes: int) -> None:
    if table_bytes > MAX_TABLE_BYTES:
        raise LimitError(
            f"the sentence's scores need more than the limit of {MAX_TABLE_BYTES >> 30} GB"
        )
