"""The shape of a word, which is most of what a model knows of one that it has not seen."""

from collections.abc import Iterable
from itertools import chain, groupby, islice

_LONGEST = 6


class _Classes(dict[int, str]):
    def __missing__(self, code: int) -> str:
        letter = chr(code)
        if letter.isalpha():
            self[code] = "A" if letter.isupper() else "a"
        else:
            self[code] = "0" if letter.isdigit() else letter
        return self[code]


_CLASSES = _Classes()


def word_shape(word: str) -> str:
    """Return `Aa` for `Paris`, `A0` for `BRCA1`, and `a-a` for `well-known`."""
    if word.isalpha() and word.isascii() and word[1:].islower():
        return "a" if word[0].islower() else "Aa"
    classes = word.translate(_CLASSES)
    shape = _first_runs(classes, _LONGEST + 1)
    if len(shape) <= _LONGEST:
        return shape
    return shape[: _LONGEST // 2] + "…" + _first_runs(reversed(classes), 2)[::-1]


def _first_runs(classes: Iterable[str], count: int) -> str:
    """Return one character for each run. Model files spell shapes with every line end kept."""
    runs = (run if kind == "\n" else kind for kind, run in groupby(classes))
    return "".join(islice(chain.from_iterable(runs), count))
