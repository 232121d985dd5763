"""The spelling under which models look words up, where treebanks' and users' conventions meet."""

import html
import re
import unicodedata
from collections.abc import Sequence

from factored_astar.text.composing import compose

OPEN_DOUBLE, CLOSE_DOUBLE, OPEN_SINGLE, CLOSE_SINGLE = "``", "''", "`", "'"
ENTITY = r"&(?:[A-Za-z][A-Za-z0-9]{1,30}+|\#[0-9]{1,7}+|\#[xX][0-9A-Fa-f]{1,6}+);"

_ENTITY = re.compile(ENTITY)
_ESCAPES = {
    **{"-LRB-": "(", "-RRB-": ")", "-LSB-": "[", "-RSB-": "]", "-LCB-": "{", "-RCB-": "}"},
    **{"\\/": "/", "\\*": "*"},
}
_ESCAPE = re.compile("|".join(map(re.escape, _ESCAPES)))
_CHARACTERS = str.maketrans(
    {
        **dict.fromkeys("“„«", OPEN_DOUBLE),
        **dict.fromkeys("”»", CLOSE_DOUBLE),
        **dict.fromkeys("‘‚‹", OPEN_SINGLE),
        **dict.fromkeys("’›ʼ´", CLOSE_SINGLE),
        **dict.fromkeys("\u2010\u2011", "-"),
        **dict.fromkeys("—―", "--"),
        **dict.fromkeys("\u00ad\u200b\u2060\ufeff", ""),  # invisible
        **{ligature: unicodedata.normalize("NFKC", ligature) for ligature in "ﬀﬁﬂﬃﬄ…"},
    }
)
_INNER_QUOTE = re.compile(r"(?<=\w)`(?=\w)")  # an apostrophe typed with the wrong key
_LONG_RUN = re.compile(r"-{3,}|\.{4,}")
_BEFORE_OPENING = frozenset("([{:")
_AFTER_CLOSING = frozenset(".,;:?!)]}")


def canonical(tokens: Sequence[str]) -> list[str]:
    """Respell a sentence's tokens one for one, in the Penn Treebank's manner but unescaped.

    Straight quotes become opening or closing ones, as the tokens round them suggest.
    """
    words = [respell(token) for token in tokens]
    _resolve_double_quotes(tokens, words)
    if "–" in words:
        _resolve_en_dashes(words)
    if CLOSE_SINGLE in words:
        _resolve_single_quotes(tokens, words)
    return words


def respell(token: str) -> str:
    """Do the part of `canonical` that needs no context."""
    if token.isascii() and (len(token) == 1 or token.isalnum()):
        return token
    word = _ESCAPE.sub(lambda match: _ESCAPES[match[0]], token)
    if "&" in word:
        word = _ENTITY.sub(decode_entity, word)
    word = compose(word.translate(_CHARACTERS)) or token
    if _LONG_RUN.fullmatch(word):
        return "--" if word[0] == "-" else "..."
    return _INNER_QUOTE.sub("'", word)


def decode_entity(entity: re.Match[str]) -> str:
    """Return the character that an `ENTITY` stands for, or its text if HTML has no such name."""
    meaning = html.unescape(entity[0])
    return entity[0] if len(meaning) > 1 else meaning


def _resolve_en_dashes(words: list[str]) -> None:
    """An en dash is a dash like any other, except in a range such as `3 – 5`."""
    padded = ["", *words, ""]
    for place, word in enumerate(words):
        if word == "–" and not (padded[place][-1:].isdigit() or padded[place + 2][:1].isdigit()):
            words[place] = "--"


def _resolve_double_quotes(tokens: Sequence[str], words: list[str]) -> None:
    places = [i for i, word in enumerate(words) if word in ('"', OPEN_DOUBLE, CLOSE_DOUBLE)]
    opener = None
    for rank, place in enumerate(places):
        if words[place] == '"':
            paired = (len(places) - rank) % 2 == 0
            opens = _opens(words, place, inside=opener is not None, paired=paired)
            words[place] = OPEN_DOUBLE if opens else CLOSE_DOUBLE
        elif opener == "„":  # German closes with the mark that opens in English
            words[place] = CLOSE_DOUBLE
        opener = tokens[place] if words[place] == OPEN_DOUBLE else None


def _opens(words: list[str], place: int, *, inside: bool, paired: bool) -> bool:
    """Return whether a straight double quote opens. If `paired`, it and the later ones pair up."""
    if place == 0:
        return True
    if place == len(words) - 1 or words[place + 1] in _AFTER_CLOSING or inside:
        return False
    before, after = words[place - 1], words[place + 1]
    if paired or before in _BEFORE_OPENING:
        return True
    # One end of the quotation is in another sentence: `... , " she said` or `said , " We ...`.
    if before == ",":
        return after[:1].isupper() and not {"said", "says"} & set(words[place + 2 : place + 4])
    return before not in _AFTER_CLOSING


def _resolve_single_quotes(tokens: Sequence[str], words: list[str]) -> None:
    """A straight single quote opens only if a later one can close it. Most are possessives."""
    places = [i for i, word in enumerate(words) if word in (OPEN_SINGLE, CLOSE_SINGLE)]
    inside = False
    for place in places:
        if tokens[place] == "'" and not inside and place < len(words) - 1:
            before = words[place - 1] if place else ""
            prime = before[-1:].isdigit()
            # After a plural it opens only as one of a pair, unless that ends in a plural too.
            possessive = before.endswith("s") and words[places[-1] - 1].endswith("s")
            closable = place != places[-1] and words[place + 1] not in _AFTER_CLOSING
            if place == 0 or (closable and not prime and not possessive):
                words[place] = OPEN_SINGLE
        inside = words[place] == OPEN_SINGLE
