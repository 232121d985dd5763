"""Unicode's composed form (NFC), in linear time.

`unicodedata` puts combining marks in order by insertion, which is quadratic in a run of them. So
long runs are sorted here first, which leaves the result the same.
"""

import re
import unicodedata
from functools import cache

_LONG = 32
_MANY_SYMBOLS = re.compile(rf"[^\w\x00-\u02ff]{{{_LONG}}}")
# Not marks by their own class, but each stands for two.
_TIBETAN_VOWELS = {code: unicodedata.normalize("NFD", chr(code)) for code in (0xF73, 0xF75, 0xF81)}


def compose(text: str) -> str:
    """What `unicodedata.normalize("NFC", text)` gives."""
    if text.isascii():
        return text
    if _MANY_SYMBOLS.search(text):
        text = _long_runs_of_marks().sub(_in_order, text.translate(_TIBETAN_VOWELS))
    return unicodedata.normalize("NFC", text)


@cache
def _long_runs_of_marks() -> re.Pattern[str]:
    marks = "".join(filter(unicodedata.combining, map(chr, range(0x20000))))
    return re.compile(f"[{marks}]{{{_LONG},}}+")


def _in_order(run: re.Match[str]) -> str:
    """A stable sort by combining class, a pass for each, without an object for each mark."""
    marks = run[0]
    classes = {ord(mark): unicodedata.combining(mark) for mark in set(marks)}
    return "".join(
        marks.translate({code: code if own == wanted else None for code, own in classes.items()})
        for wanted in sorted(set(classes.values()))
    )
