"""How users' text is shown, and how much room it takes."""

import html
import re
import unicodedata
from collections.abc import Iterable

# XML forbids most of these. The rest would move a terminal's cursor or reverse its text.
_UNSHOWABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_CONTROL_PICTURES = 0x2400
_DIRECTIONS = {"L": 1, "R": -1, "AL": -1}  # by Unicode's bidirectional class
_LEFT_TO_RIGHT_MARK = "\u200e"
_JOINED_EMOJI = re.compile("\u200d[\u2600-\u27bf\U0001f300-\U0001faff]|[\U0001f3fb-\U0001f3ff]")
_EMS = {
    character: width
    for characters, width in [
        ("ijl'|‘’", 0.25),
        ("ftI.,:;!/\\[] ", 0.3),
        ('r()-`"“”{}*', 0.37),
        ("wABCDEFGHKNOPQRSTUVXYZ&", 0.74),
        ("mM%", 0.88),
        ("W@—…", 1.0),
    ]
    for character in characters
}


def visible(text: str) -> str:
    """Replace control characters with their pictures, such as ␛, or else with U+FFFD."""
    return _UNSHOWABLE.sub(
        lambda match: chr(_CONTROL_PICTURES + ord(match[0])) if match[0] < " " else "\ufffd", text
    )


def markup(text: str) -> str:
    """`text` as the content of an element or attribute in XML or HTML."""
    return html.escape(visible(text))


def is_right_to_left(words: Iterable[str]) -> bool:
    """Return whether most of the words that have letters are in a script such as Arabic."""
    return sum(map(_direction, words)) < 0


def isolated(word: str) -> str:
    """Keep a terminal that reorders right-to-left text from moving a word out of its column."""
    return f"{_LEFT_TO_RIGHT_MARK}{word}{_LEFT_TO_RIGHT_MARK}" if _direction(word) < 0 else word


def _direction(word: str) -> int:
    """Return 1 or -1 as the word's first letter runs to the right or left, and 0 if it has none."""
    return next(filter(None, map(_DIRECTIONS.get, map(unicodedata.bidirectional, word))), 0)


def columns(text: str) -> int:
    """The width of visible text in a terminal."""
    return len(text) if text.isascii() else sum(map(_columns, _JOINED_EMOJI.sub("", text)))


def ems(text: str) -> float:
    """A generous width of `text` in a face like Helvetica, since we cannot ask the viewer's."""
    return sum(
        _EMS.get(character, 0.57 if character.isascii() else (0, 0.7, 1.2)[_columns(character)])
        for character in visible(text)
    )


def _columns(character: str) -> int:
    if unicodedata.category(character) in ("Mn", "Me", "Cf"):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1
