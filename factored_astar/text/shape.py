"""The shape of a word, which is most of what a model knows of one that it has not seen."""

import re

_RUN = re.compile(r"(.)\1+")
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
    """`Aa` for `Paris`, `A0` for `BRCA1`, `a-a` for `well-known`."""
    shape = _RUN.sub(r"\1", word.translate(_CLASSES))
    return shape if len(shape) <= _LONGEST else shape[: _LONGEST // 2] + "…" + shape[-2:]
