"""Word segmentation: cuts between two letters, as Chinese words and Arabic clitics need.

A logistic regression judges each place by the characters round it and by the known words that
end at it, start at it or cross it.
"""

import unicodedata
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import chain, pairwise, repeat, takewhile
from typing import Any

from factored_astar.text.characters import find_unspaced
from factored_astar.text.corrector import strings

Chunk = Sequence[str]  # tokens that are written without spaces between them

_LEAST_CUTS = 5
_LEAST_CUT_RATE = 0.02
_WINDOW = 3  # characters on each side of a place
_LONGEST_WORD = 12
_LONGEST_CLITIC = 3
_GRAMS = [  # the name, start and end of each n-gram in the window
    (f"c{start}", start, start + size)
    for size in (1, 2, 3)
    for start in range(2 * _WINDOW - size + 1)
]
_BIT = ("0", "1")
_FOLDS = 10
_PENALTY = 0.1  # on the squared weights
_SCALE = 100  # weights are stored as integers, in this many parts of a nat
_MAX_PLACES = 500_000
_MAX_WORDS = 100_000
_MAX_WEIGHTS = 100_000


@dataclass(frozen=True)
class _Lexicon:
    words: frozenset[str]

    @classmethod
    def of(cls, chunks: Sequence[Chunk]) -> "_Lexicon":
        counts = Counter(word for chunk in chunks for word in chunk if len(word) <= _LONGEST_WORD)
        return cls(frozenset(word for word, _ in counts.most_common(_MAX_WORDS)))

    @cached_property
    def prefixes(self) -> frozenset[str]:
        """The proper prefixes of the words, the empty one included."""
        return frozenset(word[:n] for word in self.words for n in range(len(word[:_LONGEST_WORD])))


@dataclass(frozen=True)
class Segmenter:
    scripts: frozenset[str]  # those within which the treebank cuts
    lexicon: _Lexicon
    weights: dict[str, int]

    def decides(self, left: str, right: str) -> bool:
        """Return whether the place between these two characters is the segmenter's to judge."""
        return _is_candidate(left, right, self.scripts)

    def cuts(self, chunk: str, start: int, end: int) -> Iterator[int]:
        """Yield the places at which the token `chunk[start:end]` is cut."""
        for place in range(start + 1, end):
            if self.decides(chunk[place - 1], chunk[place]):
                features = _features(chunk, place, self.lexicon)
                if sum(map(self.weights.get, features, repeat(0))) > 0:
                    yield place

    @classmethod
    def learn(cls, chunks: Sequence[Chunk]) -> "Segmenter | None":
        """Train on a treebank's text, in order. Return None if it seldom cuts between letters."""
        scripts = _segmented_scripts(chunks)
        if not scripts:
            return None
        return cls(scripts, _Lexicon.of(chunks), _fit(_examples(chunks, scripts)))

    def to_json(self) -> dict[str, Any]:
        return {
            "scripts": sorted(self.scripts),
            "words": sorted(self.lexicon.words),
            "weights": self.weights,
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Segmenter":
        weights = dict(saved["weights"])
        if not set(map(type, weights.values())) <= {int}:
            raise ValueError("weights")
        scripts, words = (frozenset(strings(saved[key])) for key in ("scripts", "words"))
        return cls(scripts, _Lexicon(words), weights)


def unspaced_chunks(sentences: Sequence[Sequence[str]]) -> list[Chunk]:
    """Group words as they would be written: a script that uses no spaces has none on either side.

    The result is empty if there is no such script, since the words then teach no cuts.
    """
    if not any(find_unspaced("".join(words)) for words in sentences):
        return []
    chunks: list[list[str]] = []
    for words in sentences:
        for previous, word in pairwise(["", *filter(None, words)]):
            if previous and find_unspaced(previous[-1] + word[0]):
                chunks[-1].append(word)
            else:
                chunks.append([word])
    return list(chunks)


@cache
def _script(character: str) -> str:
    """Return the script of a letter or combining mark, `0` for a digit, or else nothing."""
    category = unicodedata.category(character)[0]
    if category in "LM":
        return unicodedata.name(character, "CJK").partition(" ")[0]
    return "0" if category == "N" else ""


def _is_candidate(left: str, right: str, scripts: frozenset[str]) -> bool:
    before, after = _script(left), _script(right)
    return bool(before) and right.isalnum() and (before in scripts or after in scripts)


def _segmented_scripts(chunks: Sequence[Chunk]) -> frozenset[str]:
    """Return the scripts in which tokens often touch, leaving out the odd missing space."""
    cuts = Counter(
        _script(right[0])
        for chunk in chunks
        for left, right in pairwise(chunk)
        if right[0].isalpha() and _script(left[-1]) == _script(right[0])
    )
    if cuts.total() < max(_LEAST_CUTS, _LEAST_CUT_RATE * sum(map(len, chunks))):
        return frozenset()
    tokens = Counter(_script(token[0]) for token in chain.from_iterable(chunks))
    return frozenset(
        name for name, count in cuts.items() if count >= _LEAST_CUT_RATE * tokens[name]
    )


def _examples(chunks: Sequence[Chunk], scripts: frozenset[str]) -> Iterator[tuple[list[str], bool]]:
    """Yield the features of each place, and whether it is cut.

    Each fold is looked up in the words of the others, so that it has unknown words as new text has.
    """
    bounds = [len(chunks) * fold // _FOLDS for fold in range(_FOLDS + 1)]
    step = 1 + sum(map(len, chain.from_iterable(chunks))) // _MAX_PLACES
    for first, last in pairwise(bounds):
        lexicon = _Lexicon.of([*chunks[:first], *chunks[last:]])
        for chunk in chunks[first:last:step]:
            text, start = "".join(chunk), 0
            for token in chunk:
                for place in range(max(start, 1), start + len(token)):
                    if _is_candidate(text[place - 1], text[place], scripts):
                        yield _features(text, place, lexicon), place == start
                start += len(token)


def _features(chunk: str, place: int, lexicon: _Lexicon) -> list[str]:
    """Describe the place before `chunk[place]`. The names are part of the model file's format."""
    before = chunk[max(place - _LONGEST_WORD, 0) : place]
    after = chunk[place : place + _LONGEST_WORD]
    window = before[-_WINDOW:].rjust(_WINDOW) + after[:_WINDOW].ljust(_WINDOW)
    return [
        "bias",
        *_character_features(window),
        *_lexicon_features(before, after, lexicon),
        *_affix_features(before, after, lexicon.words),
    ]


def _character_features(window: str) -> list[str]:
    """Describe the three characters on each side: their n-grams, scripts, numerals and repeats."""
    a, b, c, d = near = tuple(window[1:-1])
    sa, sb, sc, sd = map(_script, near)
    return [name + window[start:end] for name, start, end in _GRAMS] + [
        f"k{sb} {sc}",
        f"k{sa} {sb} {sc} {sd}",
        f"d{_BIT[a.isnumeric()]}{_BIT[b.isnumeric()]}{_BIT[c.isnumeric()]}{_BIT[d.isnumeric()]}",
        f"g{_BIT[a == c]}{_BIT[b == c]}{_BIT[b == d]}",
    ]


def _lexicon_features(before: str, after: str, lexicon: _Lexicon) -> list[str]:
    """Describe the lengths of the known words that end at, start at and cross the place."""
    words, prefixes = lexicon.words, lexicon.prefixes
    features = []
    ends = starts = crosses = 0  # the longest of each kind
    for left in range(len(before) + 1):
        word = before[-left:] if left else ""
        if word in words:
            features.append(f"e{left}")
            ends = left
        right = 0
        while word in prefixes and right < len(after):
            word += after[right]
            right += 1
            if word in words and left:
                features.append(f"x{min(left, 4)}{min(right, 4)}")
                crosses = max(crosses, len(word))
            elif word in words:
                features.append(f"s{right}")
                starts = right
    ends, starts, is_crossed = min(ends, 4), min(starts, 4), _BIT[crosses > 0]
    features.append(f"l{ends}{starts}{min(crosses, 5)}")
    return [*features, f"m{starts}{is_crossed}{before[-1]}", f"n{ends}{is_crossed}{after[0]}"]


def _affix_features(before: str, after: str, words: frozenset[str]) -> list[str]:
    """Describe the two halves of the run of letters. A short half may be a clitic."""
    head = before if before.isalpha() else "".join(takewhile(_script, before[::-1]))[::-1]
    tail = after if after.isalpha() else "".join(takewhile(_script, after))
    known = _BIT[head in words] + _BIT[tail in words] + _BIT[head + tail in words]
    features = [f"w{known}"]
    if len(head) <= _LONGEST_CLITIC:
        features += f"p{known}{head}", f"q{min(len(tail), 7)}{head}"
    if len(tail) <= _LONGEST_CLITIC:
        features += f"r{known}{tail}", f"v{min(len(head), 7)}{tail}"
    return features


def _fit(examples: Iterator[tuple[list[str], bool]]) -> dict[str, int]:
    """Fit the logistic regression by L-BFGS, and keep its largest weights."""
    import numpy as np
    from scipy.optimize import minimize
    from scipy.sparse import csr_array
    from scipy.special import expit

    numbers: dict[str, int] = {}
    columns, row_starts, labels = array("i"), array("i", [0]), []
    for features, is_cut in examples:
        columns.extend([numbers.setdefault(name, len(numbers)) for name in features])
        row_starts.append(len(columns))
        labels.append(is_cut)
    if not labels:
        return {}
    matrix = csr_array((np.ones(len(columns)), np.array(columns), np.array(row_starts)))
    truth = np.array(labels, float)

    def loss_and_gradient(weights: np.ndarray) -> tuple[float, np.ndarray]:
        odds = matrix @ weights
        loss = np.logaddexp(0, odds).sum() - truth @ odds + _PENALTY / 2 * weights @ weights
        return loss, matrix.T @ (expit(odds) - truth) + _PENALTY * weights

    start = np.zeros(len(numbers))
    fitted = minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", tol=1e-5).x
    rounded = zip(numbers, np.rint(fitted * _SCALE).astype(int).tolist(), strict=True)
    kept = sorted(rounded, key=lambda item: (-abs(item[1]), item[0]))[:_MAX_WEIGHTS]
    return dict(sorted(item for item in kept if item[1]))
