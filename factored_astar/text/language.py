"""A warning for text that is not in the language of the model, judged by the words it knows."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from factored_astar.errors import warn
from factored_astar.text.characters import find_unspaced
from factored_astar.text.multiwords import fold

Item = TypeVar("Item")

_LEAST_VOCABULARY = 2000  # a smaller one misses too much of its own language
_FEWEST_WORDS, _MOST_WORDS = 40, 400
_MOST_READ = 10_000  # different tokens
_MOST_REPEATS = 3  # code and tables repeat a few unknown words many times
_SHORTEST_WORD = 3  # shorter ones are shared by many languages
_LEAST_COVERAGE = 0.4  # as a share of the coverage that is expected


class Language(NamedTuple):
    vocabulary: frozenset[str]  # common words in lower case
    coverage: float  # the share of running words that it should know in new text; 0 if unknown

    @classmethod
    def learn(cls, vocabulary: frozenset[str], counts: Counter[str]) -> "Language":
        """Estimate the coverage from word counts. Words seen once stand for the unseen ones."""
        known = total = 0
        for word, count in counts.items():
            weight = count * _weight(word)
            total += weight
            known += weight * (count > 1 and fold(word) in vocabulary)
        is_reliable = len(vocabulary) >= _LEAST_VOCABULARY and total > 0
        return cls(vocabulary, round(known / total, 2) if is_reliable else 0.0)

    def notice_foreign(
        self, items: Iterable[Item], words_of: Callable[[Item], Sequence[str]], source: str | None
    ) -> Iterator[Item]:
        """Pass on the items, with one warning if few of their first words are known."""
        rest, known, total = iter(items), 0, 0
        seen: Counter[str] = Counter()
        for item in rest:
            yield item
            for word in words_of(item):
                seen[word] += 1
                weight = _weight(word) * (seen[word] <= _MOST_REPEATS)
                total += weight
                known += weight * (fold(word) in self.vocabulary)
            if total >= _MOST_WORDS or len(seen) >= _MOST_READ:
                break
        if total >= _FEWEST_WORDS and known < _LEAST_COVERAGE * self.coverage * total:
            warn(
                f"this does not look like the model's language: only {known / total:.0%} of its "
                "first words are common in the model's treebank",
                source,
            )
        yield from rest


UNKNOWN = Language(frozenset(), 0.0)  # it never warns


def _weight(token: str) -> int:
    """Return how many ordinary words a token counts as. Names, numbers and code count as none."""
    if token.isascii():
        return len(token) >= _SHORTEST_WORD and token.isalpha() and token.islower()
    if find_unspaced(token):
        return (len(token) + 1) // 2  # it may be a whole clause
    return len(token) >= _SHORTEST_WORD and token[0].isalpha() and token == token.lower()
