"""The classes of characters that the scanner and the learned corrections share."""

import re
import unicodedata


def _marks_between(first: int, end: int) -> str:
    """As the ranges of a character class, which compile much sooner than a list does."""
    categories = "".join(map(unicodedata.category, map(chr, range(first, end))))[::2]
    runs = (run.span() for run in re.finditer("M+", categories))
    return "".join(f"{chr(first + low)}-{chr(first + high - 1)}" for low, high in runs)


# \w leaves out combining marks, which many scripts have in every word.
MARKS = _marks_between(0x300, 0x3100)
# Thai, Lao, Tibetan, Myanmar, Khmer, kana and Han: a word may end after any letter.
UNSPACED = (
    "\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff\u3005-\u3007\u3040-\u30ff\u3400-\u9fff"
    "\uf900-\ufaff\uff66-\uff9f\U00020000-\U000323af"
)
BLANK = r"\s\x00-\x1f\x7f-\x9f\u00ad\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufeff"  # in no token
APOSTROPHES = str.maketrans("’‘´`ʼ", "'''''")

find_unspaced = re.compile(f"[{UNSPACED}]").search


class _Kinds(dict[str, str]):
    def __missing__(self, character: str) -> str:
        category = unicodedata.category(character)
        if category[0] not in "LM":
            kind = "0" if category[0] == "N" else character.translate(APOSTROPHES)
        elif find_unspaced(character):
            kind = unicodedata.name(character, "CJK")[:3]  # which script
        else:
            kind = "A" if category == "Lu" else "a"
        self[character] = kind
        return kind


KINDS = _Kinds()  # `a`, `A`, `0`, the name of an unspaced script, or else the character itself
