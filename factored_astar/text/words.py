"""Where a treebank cuts inside a word: at hyphens and slashes, and round clitics."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product

from factored_astar.text.spelling import respell

JOINERS = ("-", "/", "–")

_CLITICS = ("n't", "'s", "'re", "'ve", "'ll", "'d", "'m")
_FUSED = {"cannot": 3, "gonna": 3, "wanna": 3, "gotta": 3, "gimme": 3, "lemme": 3}
_JOINER = re.compile("([-\u2010\u2011/–])")
_APOSTROPHES = str.maketrans("’‘´`ʼ", "'''''")
_ELISION = re.compile(r"[^\W\d]{1,6}'")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)*")
_ANY = "*"
_MAX_EXCEPTIONS = 1000

Contexts = Counter[tuple[str, str, str]]  # the part to the left, a joiner, the part to the right


@dataclass(frozen=True)
class WordRules:
    """`joints` says whether to cut at a joiner, under keys such as `e - mail`, `anti - *`,
    `* - fold` and `* - *`. The first of those four forms that is present decides.
    """

    joints: dict[str, bool]
    clitics: tuple[str, ...]  # cut off the end of a word: n't
    elisions: tuple[str, ...]  # cut off its start: French l'
    fused: dict[str, int]  # where to cut a word without a mark: can|not

    @classmethod
    def learn(cls, words: Counter[str], apart: Contexts) -> "WordRules":
        """From counts of respelt words, and of the joiners that are tokens of their own."""
        lower: Counter[str] = Counter()
        for word, count in words.items():
            lower[word.lower()] += count
        marked = [(word, count) for word, count in lower.items() if "'" in word]
        attached: Counter[str] = Counter()
        for word, count in marked:
            for affix in _CLITICS:
                attached[affix] += count * (word.endswith(affix) and word != affix)
            if (elision := _ELISION.match(word)) and elision[0] != word:
                attached[elision[0]] += count
        elisions = [w for w, n in marked if _ELISION.fullmatch(w) and n > 5 + attached[w]]
        return cls(
            joints=_learn_joints(words, apart),
            clitics=tuple(clitic for clitic in _CLITICS if lower[clitic] >= attached[clitic]),
            elisions=tuple(sorted(elisions)),
            fused={w: cut for w, cut in _FUSED.items() if lower[w] <= lower[w[cut:]] / 100},
        )

    def split(self, word: str) -> Iterator[str]:
        """The tokens of `word`, which join up to it again."""
        if word.isalnum() and "ʼ" not in word:
            yield from self._split_fused(word)
            return
        parts = _JOINER.split(word)
        held = [parts[0]]
        for index in range(1, len(parts), 2):
            left, joiner, right = parts[index - 1 : index + 2]
            if self._cuts(left, joiner, right):
                yield from self._split_clitics("".join(held))
                yield joiner
                held = [right]
            else:
                held += [joiner, right]
        yield from self._split_clitics("".join(held))

    def _cuts(self, left: str, joiner: str, right: str) -> bool:
        bare = next(self._split_clitics(right), right)
        keys = _keys(respell(left), respell(joiner), respell(bare))
        return next((self.joints[key] for key in keys if key in self.joints), False)

    def _split_fused(self, word: str) -> list[str]:
        cut = self.fused.get(word.lower())
        return [word[:cut], word[cut:]] if cut else [word]

    def _split_clitics(self, word: str) -> Iterator[str]:
        plain = word.translate(_APOSTROPHES)
        elision = _ELISION.match(plain)
        start = elision.end() if elision and elision[0].lower() in self.elisions else 0
        ends = [len(word)]
        while True:
            tail = plain[max(start + 1, ends[-1] - 3) : ends[-1]].lower()
            clitic = next((clitic for clitic in self.clitics if tail.endswith(clitic)), None)
            if clitic is None:
                break
            ends.append(ends[-1] - len(clitic))
        for first, last in pairwise([0, start, *reversed(ends)]):
            if first < last:
                yield from self._split_fused(word[first:last])


def _keys(left: str, joiner: str, right: str) -> list[str]:
    """The keys of `WordRules.joints` that fit, most specific first. All numbers are alike."""
    left, right = ("0" if _NUMBER.fullmatch(part) else part.lower() for part in (left, right))
    return [f"{a} {joiner} {b}" for a, b in product((left, _ANY), (right, _ANY))]


def _learn_joints(words: Counter[str], apart: Contexts) -> dict[str, bool]:
    together: Contexts = Counter()
    for word, count in words.items():
        if not word.isalnum() and "//" not in word and "@" not in word:
            parts = _JOINER.split(word)
            for index in range(1, len(parts), 2):
                together[parts[index - 1], parts[index], parts[index + 1]] += count
    # An en dash is a token unless the treebank shows otherwise; the others are not.
    votes: Counter[str] = Counter({f"{_ANY} – {_ANY}": 1})
    pairs: dict[str, list[str]] = {}
    for contexts, sign in ((apart, 1), (together, -1)):
        for (left, joiner, right), count in contexts.items():
            if left[-1:].isalnum() and right[:1].isalnum():
                pair, *wider = _keys(left, joiner, right)
                pairs[pair] = wider
                votes[pair] += sign * count
                votes[wider[-1]] += sign * count
                # An affix is judged by the different words it is seen with, not by one common one.
                for affix in wider[:-1]:
                    votes[affix] += sign

    joints = {key: votes[key] > 0 for key in (f"{_ANY} {joiner} {_ANY}" for joiner in JOINERS)}
    for *affixes, default in pairs.values():
        for affix in affixes:
            if abs(votes[affix]) >= 2 and (votes[affix] > 0) != joints[default]:
                joints[affix] = votes[affix] > 0
    exceptions = [
        pair
        for pair, wider in pairs.items()
        if votes[pair] and (votes[pair] > 0) != next(joints[key] for key in wider if key in joints)
    ]
    exceptions.sort(key=lambda pair: (-abs(votes[pair]), pair))
    joints.update((pair, votes[pair] > 0) for pair in exceptions[:_MAX_EXCEPTIONS])
    return dict(sorted(joints.items()))
