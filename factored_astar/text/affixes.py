"""Affix rules, which split multiword tokens that the treebank does not hold.

Wolof `tàmbalee` is `tàmbali a`, so `-ee` may be `-i a` in other words too. Prefix rules, which
Arabic and Hebrew need, are suffix rules that are applied to the reversed word.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from factored_astar.text.corrector import strings

Words = tuple[str, ...]

MAX_VOCABULARY = 8000
LONGEST_TOKEN = 60

_SHORTEST_STEM = 2
_LONGEST_ENDING = 8
_CONTEXT = 3  # how many letters of the stem an ending may take in
_LEAST_SUPPORT = 3
_MAX_RULES = 1500


class _Rule(NamedTuple):
    host_ending: str  # with the stem, it makes the first word
    others: Words
    needs_known_host: bool


_Rules = dict[str, list[_Rule]]  # by the ending of the token, the best first


@dataclass(frozen=True)
class Affixes:
    suffixes: _Rules
    prefixes: _Rules  # mirrored
    vocabulary: frozenset[str]

    @cached_property
    def _endings(self) -> tuple[set[str], set[str]]:
        """The outermost two letters of the rules, which rule out most tokens at once."""
        return {ending[-2:] for ending in self.suffixes}, {ending[-2:] for ending in self.prefixes}

    def split(self, token: str) -> Words:
        """Return the words of a token, or the token alone if no rule fits."""
        for mirrored, rules in enumerate((self.suffixes, self.prefixes)):
            text = token[::-1] if mirrored else token
            if text[-2:] not in self._endings[mirrored] and text[-1:] not in rules:
                continue
            for stem, ending in _cuts(text):
                for rule in rules.get(ending, ()):
                    host = stem + rule.host_ending
                    if not rule.needs_known_host or host[:: 1 - 2 * mirrored] in self.vocabulary:
                        words = (host, *rule.others)
                        return _mirror(words) if mirrored else words
        return (token,)

    @classmethod
    def learn(
        cls,
        usual: Mapping[str, Words],
        readings: Mapping[str, Counter[Words]],
        vocabulary: Counter[str],
    ) -> "Affixes":
        """Learn from each token's usual words, the counts of its readings, and word counts."""
        tables = []
        for mirrored in (False, True):
            step = -1 if mirrored else 1
            tokens = {
                token[::step]: (_mirror(words) if mirrored else words, readings[token][words])
                for token, words in usual.items()
                if (token.isalpha() or len(words) > 1) and len(token) <= LONGEST_TOKEN
            }
            tables.append(_learn(tokens, {word[::step]: n for word, n in vocabulary.items()}))
        return cls(tables[0], tables[1], frozenset(vocabulary))

    def to_json(self) -> list[dict[str, Any]]:
        return [
            {
                ending: [[rule.host_ending, list(rule.others), rule.needs_known_host] for rule in r]
                for ending, r in rules.items()
            }
            for rules in (self.suffixes, self.prefixes)
        ]

    @classmethod
    def from_json(cls, saved: list[dict[str, Any]], vocabulary: frozenset[str]) -> "Affixes":
        suffixes, prefixes = (
            {
                ending: [_Rule(str(a), strings(b), bool(c)) for a, b, c in rules[ending]]
                for ending in strings(rules)
            }
            for rules in saved
        )
        return cls(suffixes, prefixes, vocabulary)


def _mirror(words: Words) -> Words:
    return tuple(word[::-1] for word in reversed(words))


def _cuts(token: str) -> Iterator[tuple[str, str]]:
    """Yield each split into a stem and an ending, the longest ending first."""
    for cut in range(max(_SHORTEST_STEM, len(token) - _LONGEST_ENDING), len(token)):
        yield token[:cut], token[cut:]


def _learn(tokens: Mapping[str, tuple[Words, int]], vocabulary: Mapping[str, int]) -> _Rules:
    """Keep the rules that are right for most of the different tokens that they fit."""
    proposed: Counter[tuple[str, str, Words]] = Counter()
    for token, (words, _) in tokens.items():
        if len(words) > 1:
            shared = max(n for n in range(len(words[0]) + 1) if token.startswith(words[0][:n]))
            for stem, ending in _cuts(token):
                if shared - _CONTEXT <= len(stem) <= shared:
                    proposed[ending, words[0][len(stem) :], words[1:]] += 1
    candidates: dict[str, list[tuple[str, Words]]] = {}
    for (ending, host_ending, others), support in proposed.most_common(10 * _MAX_RULES):
        if support >= _LEAST_SUPPORT:
            candidates.setdefault(ending, []).append((host_ending, others))

    right: Counter[tuple[str, _Rule]] = Counter()
    wrong: Counter[tuple[str, _Rule]] = Counter()
    for token, (words, count) in tokens.items() if candidates else ():
        for stem, ending in _cuts(token):
            for host_ending, others in candidates.get(ending, ()):
                host = stem + host_ending
                tally = right if words == (host, *others) else wrong
                tally[ending, _Rule(host_ending, others, False)] += 1
                # A new token finds its host known only if other tokens have made it so.
                if vocabulary.get(host, 0) > count * (host in words):
                    tally[ending, _Rule(host_ending, others, True)] += 1

    good = [key for key, n in right.most_common() if n >= max(_LEAST_SUPPORT, 2 * wrong[key])]
    rules: _Rules = {}
    for ending, rule in sorted(good[:_MAX_RULES], key=lambda k: (k[0], not k[1].needs_known_host)):
        rules.setdefault(ending, []).append(rule)
    return rules
