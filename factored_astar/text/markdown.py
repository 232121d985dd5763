"""The prose of a Markdown document, as sentences whose offsets are in its source."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

from factored_astar._files import all_lines
from factored_astar.text.source_map import SourceMap
from factored_astar.text.tokeniser import Tokeniser
from factored_astar.text.tokens import Token
from factored_astar.text.wrapping import continues, may_wrap

MAX_DOCUMENT_CHARACTERS = 10_000_000

_LEFT_OUT = {"CodeBlock", "Image"}
_INLINE = {"Emphasis", "Strong", "Strikethrough", "Link", "Image"}
_TAG = re.compile(
    r"""<!--.*?(?:-->|\Z) | <(script|style|pre)\b.*?(?:</\1\s*+>|\Z)
      | <[/!?]?(?P<name>[a-z][a-z0-9]*+) [^<>]*+ >""",
    re.DOTALL | re.IGNORECASE | re.VERBOSE,
)
_INLINE_TAG = re.compile(
    "a|abbr|b|cite|code|del|em|font|i|img|ins|kbd|mark|q|s|samp|small|span|strong|sub|sup|tt|u|var",
    re.IGNORECASE,
)
_SCRIPT_TAG = re.compile(r"<(/?)(?:script|style)[\s>]", re.IGNORECASE)
# The library would find front matter anywhere, and so drop the prose between two rules.
_FRONT_MATTER = re.compile(
    r"""\A\n*+ (?: --- [ \t]*+\n (?![ \t]*+\n) .*? ^(?:---|\.{3})
                | \+{3} [ \t]*+\n .*? ^\+{3} ) [ \t]*+$""",
    re.DOTALL | re.MULTILINE | re.VERBOSE,
)
_SURROGATE = re.compile("[\ud800-\udfff]")
_VISIBLE = re.compile(r"\S+")


_Event = tuple[str, Any, int, int]


class _Piece(NamedTuple):
    """What `[start:end]` of the source reads as."""

    text: str
    start: int
    end: int
    is_code: bool = False

    @property
    def masked(self) -> str:
        """A word of code goes to the tokeniser as a plain name, so that it is not cut."""
        return "X".ljust(len(self.text), "x") if self.is_code and len(self.text) > 1 else self.text


def markdown_sentences(tokeniser: Tokeniser, lines: Iterable[str]) -> Iterator[list[Token]]:
    """No sentence runs from one heading, paragraph, item or cell into another.

    The whole document is read first, since a link may be defined at its end.
    """
    kept = all_lines((line.removesuffix("\n") for line in lines), MAX_DOCUMENT_CHARACTERS)
    source = "".join(line + "\n" for line in kept)
    document = _FRONT_MATTER.sub(lambda matter: "\n" * len(matter[0]), source)
    for block in _blocks(_SURROGATE.sub("\ufffd", document)):
        places, length, done = SourceMap(), 0, 0
        for text, start, end, _ in block:
            if start > done:
                places.note(length, length, start - done)
            if len(text) != end - start:
                places.note(length, length + len(text), end - start)
            length, done = length + len(text), end
        prose = "".join(piece.text for piece in block).replace("\n", " ")
        masked = "".join(piece.masked for piece in block).replace("\n", " ")
        for sentence in tokeniser.sentences([masked], unmarked=False):
            yield places.restore([_unmasked(token, masked, prose) for token in sentence])


def _unmasked(token: Token, masked: str, prose: str) -> Token:
    start, end = (token.multiword or token)[1:3]
    if masked[start:end] == prose[start:end]:
        return token
    whole = token.multiword and token.multiword._replace(text=prose[start:end])
    if whole and (token.start, token.end) == (start, end):  # its text is not in the source
        return token._replace(multiword=whole)
    return token._replace(text=prose[token.start : token.end], multiword=whole)


def _blocks(document: str) -> Iterator[list[_Piece]]:
    block: list[_Piece] = []
    for piece in chain(_pieces(document), [None]):
        if piece is not None:
            block.append(piece)
        elif block:
            yield _unwrapped(block)
            block = []


def _unwrapped(block: list[_Piece]) -> list[_Piece]:
    """Drop the line ends within a script that uses no spaces."""
    texts = ["", *(piece.text for piece in block), ""]
    return [
        piece
        for index, piece in enumerate(block)
        if not (piece.text == "\n" and may_wrap(texts[index]) and continues(texts[index + 2]))
    ]


def _pieces(document: str) -> Iterator[_Piece | None]:
    """The prose in order, with None wherever a block starts or ends."""
    hidden = 0  # how many of the elements that are left out are open
    html: list[_Piece] = []  # the lines of an HTML block
    for event, content, start, end in _without_scripts(_events(document)):
        if event in ("Start", "End"):
            if content in _LEFT_OUT:
                hidden += 1 if event == "Start" else -1
            if html:
                yield from _html_prose(html)
                html = []
            if content not in _INLINE:
                yield None
        elif hidden:
            continue
        elif event == "Text":
            yield _Piece(content, start, end)
        elif event == "Code":
            yield from _code_span(document, content, start, end)
        elif event == "Html":
            html.append(_Piece(document[start:end], start, end))
        elif event == "SoftBreak":
            yield _Piece("\n", start, end)
        elif event == "HardBreak" or (event == "InlineHtml" and _parts(content)):
            yield _Piece(" ", start, end)


def _without_scripts(events: Iterable[_Event]) -> Iterator[_Event]:
    """Drop what an inline `script` or `style` holds. One that its block leaves open is prose."""
    held: list[_Event] = []
    for event in events:
        name, content = event[:2]
        tag = _SCRIPT_TAG.match(content) if name == "InlineHtml" else None
        if tag and tag[1] and held:
            yield from (one for one in held if one[0] in ("Start", "End"))
            held = []
        elif (tag and not tag[1]) or (held and (name != "End" or content in _INLINE)):
            held.append(event)
        else:
            yield from (*held, event)
            held = []


def _events(document: str) -> Iterator[_Event]:
    """The library's events: each one's name, its text or element, and its range in characters."""
    from pyromark import Options, events_with_range

    options = (
        Options.ENABLE_FOOTNOTES
        | Options.ENABLE_GFM
        | Options.ENABLE_HEADING_ATTRIBUTES
        | Options.ENABLE_STRIKETHROUGH
        | Options.ENABLE_TABLES
        | Options.ENABLE_TASKLISTS
    )
    encoded, byte, place = document.encode(), 0, 0
    event: Any
    for event, where in events_with_range(document, options=options):
        name, content = next(iter(event.items())) if isinstance(event, dict) else (event, None)
        if name in ("Start", "End"):
            yield name, next(iter(content)) if isinstance(content, dict) else content, place, place
            continue
        first = max(where["start"], byte)
        start = place + len(encoded[byte:first].decode())
        byte = max(where["end"], first)
        place = start + len(encoded[first:byte].decode())
        yield name, content, start, place


def _code_span(document: str, code: str, start: int, end: int) -> Iterator[_Piece]:
    """Its words one by one, as line ends and the marks of a quotation may lie between them."""
    done = end - len(document[start:end].lstrip("`"))
    for index, word in enumerate(_VISIBLE.findall(code)):
        if index:
            yield _Piece(" ", done, done)
        # In a table, the source has a backslash before each bar.
        for part in re.split(r"(\|)", word):
            place = document.find(part, done, end)
            if part and place >= 0:
                done = place + len(part)
                yield _Piece(part, place, done, is_code=True)


def _parts(tag: str) -> bool:
    """Return whether an HTML tag parts the words on its two sides."""
    match = _TAG.match(tag)
    return bool(match and match["name"] and not _INLINE_TAG.fullmatch(match["name"]))


def _html_prose(lines: list[_Piece]) -> Iterator[_Piece | None]:
    """The text between the tags of an HTML block."""
    offset = end = lines[0].start
    padded = []
    for line in lines:  # spaces stand for the marks of a quotation or list round the block
        padded.append(" " * (line.start - end) + line.text)
        end = line.end
    html, done = "".join(padded), 0
    for tag in _TAG.finditer(html):
        yield _Piece(html[done : tag.start()], offset + done, offset + tag.start())
        done = tag.end()
        if _parts(tag[0]):
            yield None
    yield _Piece(html[done:], offset + done, end)
