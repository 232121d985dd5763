"""Marks that only the whole sentence shows to be part of a word: `somethin'` and `_private`."""

from operator import itemgetter

from factored_astar.text.tokens import Token

_APOSTROPHES = ("'", "’")
_MARKS = frozenset((*_APOSTROPHES, "_"))
_text = itemgetter(0)


def rejoin_marks(words: list[Token], vocabulary: frozenset[str]) -> list[Token]:
    """Join to its word each underscore that lacks a partner, and each apostrophe for a lost `g`."""
    if _MARKS.isdisjoint(map(_text, words)):
        return words
    joins = {*_dropped_letters(words, vocabulary), *_lone_underscores(words)}
    joined: list[Token] = []
    for index, word in enumerate(words):
        if index in joins and not (word.multiword or joined[-1].multiword):
            previous = joined.pop()
            word = Token(previous.text + word.text, previous.start, word.end)
        joined.append(word)
    return joined


def _dropped_letters(words: list[Token], vocabulary: frozenset[str]) -> list[int]:
    """Return the indices of the apostrophes that end words such as `goin'`, and close no quote."""
    found, is_quoted = [], False
    for index, word in enumerate(words):
        if word.text not in (*_APOSTROPHES, "‘", "`"):
            continue
        if not _touches(words, index) or words[index - 1].text in '([{"“—--:':
            is_quoted = _touches(words, index + 1)
            continue
        stem = words[index - 1].text.lower()
        lacks_g = stem not in vocabulary and stem + "g" in vocabulary
        if word.text in _APOSTROPHES and stem[2:].endswith("in") and (lacks_g or not is_quoted):
            found.append(index)
        else:
            is_quoted = False
    return found


def _lone_underscores(words: list[Token]) -> list[int]:
    """Return the index of the second token in each name such as `_ private` or `class _`."""
    found, opener = [], None
    for index, word in enumerate(words):
        if word.text != "_":
            continue
        follows_word = _touches(words, index) and words[index - 1].text[-1].isalnum()
        if not follows_word and _touches(words, index + 1) and words[index + 1].text[0].isalnum():
            found.append(opener := index + 1)
        elif opener is not None:
            found.pop()
            opener = None
        elif follows_word:
            found.append(index)
    # Italics may run on into another sentence. They then start or end with this one.
    return [index for index in found if index > 1 or not words[1].text[0].isupper()]


def _touches(words: list[Token], index: int) -> bool:
    """Return whether no space lies between `words[index]` and the word before it."""
    return 0 < index < len(words) and words[index - 1].end == words[index].start
