"""Where a treebank cuts inside a word: at hyphens and slashes, and round clitics."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product

from factored_astar.text.characters import APOSTROPHES
from factored_astar.text.spelling import respell

JOINERS = ("-", "/", "–")

_CLITICS = ("n't", "'s", "'re", "'ve", "'ll", "'d", "'m")
# `'d` is `would` or `had` after these and after names. Elsewhere it is `-ed`: `pluck'd`, `OK'd`.
_SUBJECT = re.compile(
    "i|you|u|ye|thou|thee|s?he|it|we|they|that|this|t?here|wh(?:o|at|ich|ere|en|y)|how"
    "|(?:some|any|every|no)?(?:one|body|thing)"
)
_FUSED = {"cannot": 3, "gonna": 3, "wanna": 3, "gotta": 3, "gimme": 3, "lemme": 3}
_JOINER = re.compile("([-\u2010\u2011/–])")
_ELISION = re.compile(r"[^\W\d]{1,6}'")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)*")
_ANY = "*"
_PAIR, _PREFIX, _SUFFIX, _DEFAULT = range(4)  # the order of `_keys`
_MIN_AFFIX_GAIN = 3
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
    def learn(cls, words: Counter[str], apart: Contexts, exceptions: bool) -> "WordRules":
        """Learn from counts of respelt words, and of the joiners that are tokens of their own.

        With `exceptions`, single words that go against the habit are listed too.
        """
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
            joints=_learn_joints(words, apart, _MAX_EXCEPTIONS * exceptions),
            clitics=tuple(clitic for clitic in _CLITICS if lower[clitic] >= attached[clitic]),
            elisions=tuple(sorted(elisions)),
            fused={w: cut for w, cut in _FUSED.items() if lower[w] <= lower[w[cut:]] / 100},
        )

    def split(self, word: str) -> Iterator[str]:
        """Yield the tokens of `word`, which together spell it."""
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
        return _decide(self.joints, _keys(respell(left), respell(joiner), respell(bare)))

    def _split_fused(self, word: str) -> list[str]:
        cut = self.fused.get(word.lower())
        return [word[:cut], word[cut:]] if cut else [word]

    def _split_clitics(self, word: str) -> Iterator[str]:
        plain = word.translate(APOSTROPHES)
        elision = _ELISION.match(plain)
        start = elision.end() if elision and elision[0].lower() in self.elisions else 0
        ends = [len(word)]
        while True:
            tail = plain[max(start + 1, ends[-1] - 3) : ends[-1]].lower()
            clitic = next((clitic for clitic in self.clitics if tail.endswith(clitic)), None)
            if clitic is None or (clitic == "'d" and _is_verb_stem(plain, start, ends[-1] - 2)):
                break
            ends.append(ends[-1] - len(clitic))
        for first, last in pairwise([0, start, *reversed(ends)]):
            if first < last:
                yield from self._split_fused(word[first:last])


def _is_verb_stem(word: str, start: int, end: int) -> bool:
    """Return whether `word[start:end]`, which `'d` follows, is a verb rather than a subject."""
    stem = word[max(start, end - 30) : end]
    return stem.isalpha() and not stem.istitle() and not _SUBJECT.fullmatch(stem.lower())


def _keys(left: str, joiner: str, right: str) -> list[str]:
    """Return the keys of `joints` that fit, most specific first. All numbers are alike."""
    left, right = ("0" if _NUMBER.fullmatch(part) else part.lower() for part in (left, right))
    return [f"{a} {joiner} {b}" for a, b in product((left, _ANY), (right, _ANY))]


def _decide(joints: dict[str, bool], keys: Sequence[str]) -> bool:
    return next((joints[key] for key in keys if key in joints), False)


def _learn_joints(words: Counter[str], apart: Contexts, max_exceptions: int) -> dict[str, bool]:
    together: Contexts = Counter()
    for word, count in words.items():
        if not word.isalnum() and "//" not in word and "@" not in word:
            parts = _JOINER.split(word)
            for index in range(1, len(parts), 2):
                together[parts[index - 1], parts[index], parts[index + 1]] += count
    votes: Counter[tuple[str, ...]] = Counter()  # for cutting, by the keys that fit
    for contexts, sign in ((apart, 1), (together, -1)):
        for (left, joiner, right), count in contexts.items():
            if left[-1:].isalnum() and right[:1].isalnum():
                votes[tuple(_keys(left, joiner, right))] += sign * count

    # An en dash is a token unless the treebank shows otherwise; the others are not.
    totals = Counter({f"{_ANY} – {_ANY}": 1})
    for keys, vote in votes.items():
        totals[keys[_DEFAULT]] += vote
    joints = {key: total > 0 for key, total in totals.items()}

    for level in (_PREFIX, _SUFFIX):
        # An affix is judged by the different words that it would put right, less those it would
        # put wrong: one common word proves nothing.
        gains: Counter[tuple[str, bool]] = Counter()
        for keys, vote in votes.items():
            if vote and not any(key in joints for key in keys[:level]):
                cuts = _decide(joints, keys)
                gains[keys[level], not cuts] += 1 if (vote > 0) != cuts else -1
        joints.update(rule for rule, gain in gains.items() if gain >= _MIN_AFFIX_GAIN)

    wrong = [keys for keys, vote in votes.items() if vote and (vote > 0) != _decide(joints, keys)]
    wrong.sort(key=lambda keys: (-abs(votes[keys]), keys))
    joints.update((keys[_PAIR], votes[keys] > 0) for keys in wrong[:max_exceptions])
    return dict(sorted(joints.items()))
