"""The first cut of a line: words, addresses, emoticons and marks, alike for every treebank.

A word comes with its inner hyphens, slashes and clitics, and without any full stop after it.
Every pattern that can fail after reading ahead is bounded, so a line takes linear time. So is
every repeated group, as the matcher keeps a record of each turn.
"""

import re
from collections.abc import Iterator

from factored_astar.text.characters import MARKS
from factored_astar.text.tokens import Token

__all__ = ["EMOTICON", "Token", "scan"]

_LETTER = rf"[\w{MARKS}\u00ad\u200c\u200d\u2060]"
_MODIFIER = rf"[{MARKS}\ufe0e\ufe0f\U0001f3fb-\U0001f3ff]"
_BLANK = r"\s\x00-\x1f\x7f-\x9f\u00ad\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufeff"

EMOTICON = r"""(?:[:;=][-'^]?(?:\)+|\(+|[DPp/|\]])|<3|\^_*\^|-_-)"""

# No group may repeat possessively: before 3.11.5, Python matches those wrongly.
_ADDRESS_PART = rf"""[^{_BLANK}<>"“”‘’«»—…()\[\]{{}}]"""
_ADDRESS = rf"""
    (?: (?i: (?:https?|ftps?|file):// | www\. | doi:(?=10) | mailto: ) | 10\.\d{{4,9}}/
      | (?:[a-z0-9-]{{1,63}}+\.){{1,4}} (?:com|org|net|edu|gov|io) / )
    (?: {_ADDRESS_PART}*+ \({_ADDRESS_PART}{{1,80}}+\) ){{0,1000}} {_ADDRESS_PART}* (?<![.,;:!?'])
  | \w[\w.+-]{{0,63}}+ @ [\w-]{{1,63}}+ (?:\.[\w-]{{1,63}}+){{1,1000}}
"""
_WORD = rf"""
    (?: (?<![^\s(\[]) (?: [\#@](?=[^\W\d]) | [-.](?=\d) ) | °(?=[CF]\b) )?
    \w {_LETTER}*+
    (?: (?: [-\u2010\u2011–/'’‘´`.&] | \.- | (?<=\d)[,:](?=\d) ) \w {_LETTER}*+ ){{0,1000}}
    (?: \((?:e?s|ies|e?n|e)\) (?!\w) )?
"""
_PIECE = re.compile(
    rf"""
    (?P<address> {_ADDRESS} )
  | (?: [A-Z]{{1,3}}\$ (?=\d) | [A-Za-z]\+\+ (?!\w) | [CF]\# (?!\w) | -[LR][RSC]B- )
  | (?P<word> {_WORD} )
  | (?: (?<!\S) {EMOTICON} | (?<=[^\W\d]) :-?\) ) (?![^\s.,!?])
  | ['’] (?i: n['’] | (?: s|re|ve|ll|d|m|em|til|tis|twas|cause|\d0s|\d\d ) (?![\w'’]) )
  | \.{{2,}} | …\.* | [?!]+ | -{{2,}} | —+ | `` | '' | \*+ | =+ | [<>]= | [-=]>
  | [\U0001f1e6-\U0001f1ff]{{2}}  # a flag
  | [^{_BLANK}] {_MODIFIER}*+ (?: \u200d[^\w{_BLANK}] {_MODIFIER}*+ ){{0,1000}}
    """,
    re.VERBOSE,
)


def scan(text: str) -> Iterator[re.Match[str]]:
    """Yield the pieces of a text. `lastgroup` is "word" (which may split), "address" or None."""
    return _PIECE.finditer(text)
