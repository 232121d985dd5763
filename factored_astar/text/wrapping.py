"""Line ends in scripts that use no spaces, where a line may be wrapped in the middle of a word."""

from factored_astar.text.characters import find_unspaced

_WIDE_PUNCTUATION = frozenset("、，：；（）《》〈〉【】「」『』")
_WIDE_STOPS = frozenset("。？！")
_QUOTES = "“”‘’…—"  # shared with spaced scripts, so the character beside them decides


def may_wrap(line: str) -> bool:
    """Return whether a line ends in a script without spaces, and before its sentence does."""
    return _is_unspaced(line[-4:].removesuffix("\r").rstrip(_QUOTES)[-1:])


def continues(line: str) -> bool:
    """Return whether a line starts in such a script. An indented one starts a paragraph."""
    first = line[:4].lstrip(_QUOTES)[:1]
    return _is_unspaced(first) or first in _WIDE_STOPS


def _is_unspaced(character: str) -> bool:
    return not character.isascii() and bool(
        character in _WIDE_PUNCTUATION or find_unspaced(character)
    )
