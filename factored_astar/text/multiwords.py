"""Where tokens and words differ: multiword tokens, and words with spaces in them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

from factored_astar.text.affixes import LONGEST_TOKEN, Affixes, Words
from factored_astar.text.characters import APOSTROPHES
from factored_astar.text.corrector import MAX_EXAMPLES, Corrector, Decision, strings
from factored_astar.text.tokens import Multiword, Token
from factored_astar.text.words import WordRules

_DIGIT = re.compile(r"\d")
_MAX_CACHED = 100_000
_MAX_LISTED = 8000
_MAX_WEIGHTS = 1500
_LEAST_MINORITY = 4
_LEAST_MISSPELLINGS = 3
_NO_WORDS: Words = ()
_text = itemgetter(0)
# Treebanks have these only as misspelt contractions, but in `his wont` or `wont to` they are words.
_LIKE_CONTRACTIONS = ("wont", "cant")
_DETERMINERS = ("a", "an", "the", "my", "your", "his", "her", "its", "our", "their", "'s")


class TokenWords(NamedTuple):
    """A treebank's token, with its words."""

    text: str
    start: int
    words: Sequence[str]
    misspelt: bool


@dataclass(frozen=True)
class Multiwords:
    """Turns tokens into words. Every word in its tables is spelt as `fold` spells it."""

    listed: dict[str, Words]  # a token's words; it stays whole if it has one
    affixes: Affixes  # for tokens that are not listed
    seldom: frozenset[str]  # listed, but whole unless `context` says otherwise
    context: Corrector  # whether a token that has both readings is split
    bound: frozenset[str]  # cut off by rule, but of one token with the word before: see `_bond`
    spaced: frozenset[str]  # two neighbours that are parts of one word: see `_pair`
    _cache: dict[str, Words] = field(default_factory=dict, init=False, compare=False, repr=False)

    def words(self, tokens: list[Token]) -> list[Token]:
        """Return the words of a sentence's tokens."""
        if self.spaced:
            tokens = self._join_spaced(tokens)
        words: list[Token] = []
        done = 0
        for index, parts in enumerate(map(self._cache.get, map(_text, tokens))):
            if parts is _NO_WORDS:
                continue
            token = tokens[index]
            if parts := parts or self._look_up(token.text):
                words += tokens[done:index]
                done = index + 1
                if len(parts) > 1 and self._splits(tokens, index):
                    words += _expand(token, parts)
                elif words and self._binds(words[-1], token):
                    _bind(words, token)
                else:
                    words.append(token)
        return words + tokens[done:]

    @cached_property
    def _clitics(self) -> frozenset[str]:
        return frozenset(bond.rpartition(" ")[2] for bond in self.bound)

    def _binds(self, left: Token, right: Token) -> bool:
        return left.end == right.start and _bond(left.text, right.text) in self.bound

    def _look_up(self, text: str) -> Words:
        """Return a token's words if it may be split, itself if it may be bound, or else none."""
        if len(text) > LONGEST_TOKEN or " " in text:
            return _NO_WORDS
        key = fold(text)
        parts = self.listed.get(key) or self.affixes.split(key)
        if len(self._cache) >= _MAX_CACHED:
            self._cache.clear()
        if len(parts) == 1 and key not in self._clitics:
            parts = _NO_WORDS
        self._cache[text] = parts
        return parts

    def _splits(self, tokens: list[Token], index: int) -> bool:
        key = fold(tokens[index].text)
        if key in _LIKE_CONTRACTIONS and _is_content_word(tokens, index):
            return False
        verdict = key not in self.seldom
        if key in self.context.doubts[verdict]:
            return self.context.decide(verdict, _features(tokens, index))
        return verdict

    def _join_spaced(self, tokens: list[Token]) -> list[Token]:
        joined = tokens[:1]
        for left, right in pairwise(tokens):
            if right.start == left.end + 1 and _pair(left.text, right.text) in self.spaced:
                first = joined.pop()
                right = Token(f"{first.text} {right.text}", first.start, right.end)
            joined.append(right)
        return joined

    @classmethod
    def learn(
        cls,
        sentences: Sequence[Sequence[TokenWords]],
        others: Sequence[Sequence[str]],
        rules: WordRules,
        vocabulary: Counter[str],
    ) -> "Multiwords":
        """Learn the tables. `others` mark no multiword tokens, so they show only whole words."""
        readings, misspelt = _readings(sentences, rules)
        doubtful = {key for key, counts in readings.items() if _is_ambiguous(key, counts)}
        for word, count in Counter(chain.from_iterable(others)).items():
            readings.setdefault(fold(word), Counter())[fold(word),] += count
        usual = {
            key: max(counts, key=lambda reading: (counts[reading], -len(reading)))
            for key, counts in readings.items()
        }
        # `lets` is often meant as `let's`, but it is a word, and only its context may split it.
        for key, count in misspelt.items():
            if count < _LEAST_MISSPELLINGS or readings[key][key,]:
                usual[key] = (key,)
                if count >= _LEAST_MISSPELLINGS:
                    doubtful.add(key)
        affixes = Affixes.learn(usual, readings, vocabulary)
        irregular = [key for key in usual if affixes.split(key) != usual[key]]
        irregular.sort(key=lambda key: (-readings[key].total(), key))
        listed = {key: usual[key] for key in irregular[:_MAX_LISTED]}
        for key in doubtful:
            listed[key] = next(words for words, _ in readings[key].most_common() if len(words) > 1)
        seldom = frozenset(key for key in doubtful if len(usual[key]) == 1)
        examples = list(islice(_examples(sentences, others, doubtful, seldom), MAX_EXAMPLES))
        context = Corrector.learn(examples, _MAX_WEIGHTS)
        bound, spaced = _majority(_bonds(sentences)), _majority(_pairs(sentences))
        return cls(dict(sorted(listed.items())), affixes, seldom, context, bound, spaced)

    def to_json(self) -> dict[str, Any]:
        return {
            "listed": {key: list(words) for key, words in self.listed.items()},
            "affixes": self.affixes.to_json(),
            "context": self.context.to_json(),
            **{name: sorted(getattr(self, name)) for name in ("seldom", "bound", "spaced")},
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any], vocabulary: frozenset[str]) -> "Multiwords":
        listed = {key: strings(saved["listed"][key]) for key in strings(saved["listed"])}
        seldom, bound, spaced = (
            frozenset(strings(saved[name])) for name in ("seldom", "bound", "spaced")
        )
        affixes = Affixes.from_json(saved["affixes"], vocabulary)
        return cls(listed, affixes, seldom, Corrector.from_json(saved["context"]), bound, spaced)


def fold(text: str) -> str:
    """Return the text in lower case, with one kind of apostrophe."""
    return text.lower() if text.isascii() else text.lower().translate(APOSTROPHES)


def _is_content_word(tokens: list[Token], index: int) -> bool:
    before, after = (
        fold(tokens[place].text) if 0 <= place < len(tokens) else ""
        for place in (index - 1, index + 1)
    )
    return before in _DETERMINERS or after in ("to", "of")


def _expand(token: Token, parts: Words) -> list[Token]:
    text, start, end = token[:3]
    whole = Multiword(text, start, end)
    if "".join(parts) == fold(text) and len(text.lower()) == len(text):
        words, done = [], 0
        for part in parts:
            cut = done + len(part)
            words.append(Token(text[done:cut], start + done, start + cut, whole))
            done = cut
        return words
    if text.isupper() and len(text) > 1:
        parts = tuple(part.upper() for part in parts)
    elif text[0].isupper():
        parts = (parts[0].capitalize(), *parts[1:])
    return [Token(part, start, end, whole) for part in parts]


def _bind(words: list[Token], token: Token) -> None:
    """Make `token` the last word of the token that ends `words`."""
    host = words[-1].multiword or words[-1]
    if " " in host.text or len(host.text) > LONGEST_TOKEN:
        words.append(token)
        return
    whole = Multiword(host.text + token.text, host.start, token.end)
    words.append(token)
    index = len(words) - 1
    while index >= 0 and words[index].start >= host.start:
        words[index] = Token(*words[index][:3], whole)
        index -= 1


def _bond(left: str, right: str) -> str:
    """A lone apostrophe is a word's only after certain letters; other clitics follow any."""
    if len(right) == 1 and not right.isalpha():
        return fold(f"{left[-1]} {right}")
    return fold(right[:LONGEST_TOKEN]) if left[-1].isalnum() or left[-1] == "." else ""


def _pair(left: str, right: str) -> str:
    return _DIGIT.sub("0", fold(f"{left[:LONGEST_TOKEN]} {right[:LONGEST_TOKEN]}"))


def _readings(
    sentences: Iterable[Sequence[TokenWords]], rules: WordRules
) -> tuple[dict[str, Counter[Words]], Counter[str]]:
    """Count the readings of each token that the rules leave whole.

    The second result counts the splits of tokens that are split chiefly as misspellings.
    """
    written = Counter((t.text, tuple(t.words), t.misspelt) for t in chain.from_iterable(sentences))
    readings: dict[str, Counter[Words]] = {}
    splits: Counter[tuple[str, bool]] = Counter()
    for (text, words, misspelt), count in written.items():
        if len(words) == 1 or len(list(rules.split(text))) == 1:
            key = fold(text)
            reading = tuple(map(fold, words)) if len(words) > 1 else (key,)
            readings.setdefault(key, Counter())[reading] += count
            if len(words) > 1:
                splits[key, misspelt] += count
    slips = {key: n for (key, slip), n in splits.items() if slip and n > splits[key, False]}
    return readings, Counter(slips)


def _is_ambiguous(key: str, readings: Counter[Words]) -> bool:
    whole, total = readings[key,], readings.total()
    return min(whole, total - whole) >= max(_LEAST_MINORITY, total / 20)


def _examples(
    sentences: Iterable[Sequence[TokenWords]],
    others: Iterable[Sequence[str]],
    doubtful: set[str],
    seldom: frozenset[str],
) -> Iterator[Decision]:
    for sentence in sentences:
        for index, token in enumerate(sentence):
            if (key := fold(token.text)) in doubtful:
                features = _features(sentence, index)
                yield Decision(key, key not in seldom, len(token.words) > 1, features)
    for words in others:
        if not seldom.isdisjoint(map(str.lower, words)):
            tokens = [Token(word, 0, 0) for word in words]
            for index, key in enumerate(map(fold, words)):
                if key in seldom:
                    yield Decision(key, False, False, _features(tokens, index), is_hint=True)


def _bonds(sentences: Iterable[Sequence[TokenWords]]) -> Iterator[tuple[str, bool]]:
    for sentence in sentences:
        for token in sentence:
            if len(token.words) > 1 and "".join(token.words) == token.text:
                yield from ((_bond(left, right), True) for left, right in pairwise(token.words))
        for first, second in pairwise(sentence):
            if first.start + len(first.text) == second.start:
                yield _bond(first.text, second.text), False


def _pairs(sentences: Sequence[Sequence[TokenWords]]) -> Iterator[tuple[str, bool]]:
    inside = [
        _pair(left, right)
        for sentence in sentences
        for token in sentence
        if " " in token.text
        for left, right in pairwise(token.text.split())
    ]
    yield from ((pair, True) for pair in inside)
    if known := set(inside):
        for sentence in sentences:
            for first, second in pairwise(sentence):
                pair = _pair(first.text.rpartition(" ")[2], second.text.partition(" ")[0])
                if pair in known:
                    yield pair, False


def _majority(votes: Iterable[tuple[str, bool]]) -> frozenset[str]:
    """Return the keys with more votes for than against."""
    totals: Counter[str] = Counter()
    for key, vote in votes:
        totals[key] += 1 if vote else -1
    return frozenset(key for key, total in totals.most_common(2 * _MAX_LISTED) if key and total > 0)


def _features(tokens: Sequence[Token] | Sequence[TokenWords], index: int) -> list[str]:
    key = fold(tokens[index].text)
    before, after, later = (
        fold(tokens[place].text[:LONGEST_TOKEN]) if 0 <= place < len(tokens) else ""
        for place in (index - 1, index + 1, index + 2)
    )
    return [
        *(f"k{key}", f"a{key} {before}", f"b{key} {after}", f"c{key} {later}"),
        *(f"d{key} {before[-2:]}", f"e{key} {after[-2:]}", f"f{before}", f"g{after}"),
    ]
