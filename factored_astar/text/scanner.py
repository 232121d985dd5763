"""The first cut of a line: words, addresses, emoticons and marks, alike for every treebank.

A word comes with its inner hyphens, slashes and clitics, and without any full stop after it.
Every pattern that can fail after reading ahead is bounded, so a line takes linear time. So is
every repeated group, as the matcher keeps a record of each turn.
"""

import re
from collections.abc import Iterator
from functools import cache
from itertools import pairwise

from factored_astar.text.characters import BLANK, MARKS, find_unspaced
from factored_astar.text.tokens import Token

__all__ = ["EMOTICON", "Token", "scan"]

_LETTER = rf"[\w{MARKS}\u00ad\u200c\u200d\u2060]"
_MODIFIER = rf"[{MARKS}\ufe0e\ufe0f\U0001f3fb-\U0001f3ff]"

EMOTICON = r"""(?:[:;=][-'^]?(?:\)+|\(+|[DPp/|\]])|<3|\^_*\^|-_-)"""

# No group may repeat possessively: before 3.11.5, Python matches those wrongly.
_ADDRESS_PART = rf"""[^{BLANK}<>"“”‘’«»—…()\[\]{{}}]"""
_ADDRESS = rf"""
    (?: (?i: (?:https?|ftps?|file):// | www\. | doi:(?=10) | mailto: ) | 10\.\d{{4,9}}/
      | (?:[a-z0-9-]{{1,63}}+\.){{1,4}} (?:com|org|net|edu|gov|io) / )
    (?: {_ADDRESS_PART}*+ \({_ADDRESS_PART}{{1,80}}+\) ){{0,1000}} {_ADDRESS_PART}* (?<![.,;:!?'])
  | \w[\w.+-]{{0,63}}+ @ [\w-]{{1,63}}+ (?:\.[\w-]{{1,63}}+){{1,1000}}
"""
_SCIENTIFIC = r"(?:(?<![^\s(\[])-)? \d{1,30}+ (?:\.\d{1,30}+)? [eE][-+−]?\d{1,3}+ (?![\w-]|\.\w)"
_WORD = rf"""
    (?: (?<![^\s(\[]) (?: [\#@](?=[^\W\d]) | [-.](?=\d) ) | °(?=[CF]\b) )?
    \w {_LETTER}*+
    (?: (?: [-\u2010\u2011–/'’‘´`.&] | \.- | (?<=\d)[,:](?=\d) ) \w {_LETTER}*+ ){{0,1000}}
    (?: \((?:e?s|ies|e?n|e)\) (?!\w) )?
"""
_PIECE = rf"""
    (?P<address> {_ADDRESS} )
  | (?: [A-Z]{{1,3}}\$ (?=\d) | [A-Za-z]\+\+ (?!\w) | [CF]\# (?!\w) | -[LR][RSC]B- )
  | (?P<number> {_SCIENTIFIC} )
  | (?P<word> {_WORD} )
  | (?: (?<!\S) {EMOTICON} | (?<=[^\W\d]) :-?\) ) (?![^\s.,!?])
  | ['’] (?i: n['’] | (?: s|re|ve|ll|d|m|em|til|tis|twas|cause|\d0s|\d\d ) (?![\w'’]) )
  | \.{{2,}} | …\.* | [?!]+ | -{{2,}} | —+ | `` | '' | \*+ | =+ | [<>]= | [-=]>
  | [\U0001f1e6-\U0001f1ff]{{2}}  # a flag
  | [^{BLANK}] {_MODIFIER}*+ (?: \u200d[^\w{BLANK}] {_MODIFIER}*+ ){{0,1000}}
"""
# What may be an address in text of another script: a run of ASCII or accented Latin letters. If it
# ends where a path segment or a value starts, it may go on in that script, as Wikipedia's do.
_LATIN_RUN = re.compile(r"[!-~\u00c0-\u024f]++(?:(?<=[/=#])[\w!-~\u0e00-\u109f]++)?")
_FOREIGN_PUNCTUATION = re.compile("[،؛؟।\u3001-\u303f\uff01-\uff65]")
_EMPHASISED = re.compile(r"_?([^_]++)_?")


@cache
def _piece() -> re.Pattern[str]:
    """It is slow to compile, and input that is tokenised or has only plain words never needs it."""
    return re.compile(_PIECE, re.VERBOSE)


def scan(text: str) -> Iterator[re.Match[str]]:
    """Yield the pieces of a text.

    A piece's `lastgroup` is "word" if it may be split, or else "address", "number" or None.
    """
    if not text.isascii() and (find_unspaced(text) or _FOREIGN_PUNCTUATION.search(text)):
        pieces = _scan_mixed_scripts(text)
    else:
        pieces = _piece().finditer(text)
    return _without_emphasis(pieces) if "_" in text else pieces


def _scan_mixed_scripts(text: str) -> Iterator[re.Match[str]]:
    """Find the addresses first, since no space parts them from the words round them."""
    done = 0
    for run in _LATIN_RUN.finditer(text):
        for piece in _piece().finditer(text, *run.span()):
            if piece.lastgroup == "address":
                yield from _piece().finditer(text, done, piece.start())
                yield piece
                done = piece.end()
    yield from _piece().finditer(text, done)


def _without_emphasis(pieces: Iterator[re.Match[str]]) -> Iterator[re.Match[str]]:
    """Cut off the underscores that mark `_italics_`, but not those of `a_name` or `__init__`."""
    for piece in pieces:
        text, (start, end) = piece.string, piece.span()
        if piece.lastgroup == "word" and (inner := _EMPHASISED.fullmatch(text, start, end)):
            for first, last in pairwise((start, *inner.span(1), end)):
                yield from _piece().finditer(text, first, last)
        else:
            yield piece
