"""The prose of a Markdown document, as sentences whose offsets are in its source."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from factored_astar._files import all_lines
from factored_astar.text.hypertext import UNSEEN, html_pieces, is_block, markup_in
from factored_astar.text.passages import Excerpt, Paragraph, paragraphs
from factored_astar.text.tokeniser import Tokeniser
from factored_astar.text.tokens import Token

MAX_DOCUMENT_CHARACTERS = 10_000_000

_LEFT_OUT = {"CodeBlock", "Image"}
_INLINE = {"Emphasis", "Strong", "Strikethrough", "Link", "Image"}
# The library would find front matter anywhere, and so drop the prose between two rules.
_FRONT_MATTER = re.compile(
    r"""\A\s*+ (?: --- [ \t\r]*+\n (?![ \t\r]*+\n) (?P<yaml>.*?) ^(?:---|\.{3})
                | \+{3} [ \t\r]*+\n .*? ^\+{3} ) [ \t\r]*+$""",
    re.DOTALL | re.MULTILINE | re.VERBOSE,
)
_YAML_KEY = re.compile(r"[^\s:#-][^:]{0,60}:(?:\s|$)")
# The library would take any braces at the end of a heading for attributes.
_ATTRIBUTES = re.compile(r"\{(?::? *+[#.][^\W\d][^{}\n]*+|-)\}(?=[ \t\r]*+$)", re.MULTILINE)
_MARK_OR_LONE_RETURN = re.compile("^\ufeff|\r(?!\n)", re.MULTILINE)
_SURROGATE = re.compile("[\ud800-\udfff]")
_VISIBLE = re.compile(r"\S+")


_Event = tuple[str, Any, int, int]


def markdown_sentences(tokeniser: Tokeniser, lines: Iterable[str]) -> Iterator[list[Token]]:
    """No sentence runs from one heading, paragraph, item or cell into another."""
    for paragraph in markdown_paragraphs(lines):
        yield from (segment.tokens for segment in paragraph.segments(tokeniser))


def markdown_paragraphs(lines: Iterable[str], source: str | None = None) -> Iterator[Paragraph]:
    """The whole document is read first, since a link may be defined at its end."""
    kept = all_lines((line.removesuffix("\n") for line in lines), MAX_DOCUMENT_CHARACTERS, source)
    # Each replacement keeps the length, so that offsets stay those of the source.
    document = _MARK_OR_LONE_RETURN.sub("\n", "".join(line + "\n" for line in kept))
    matter = _FRONT_MATTER.match(document)
    if matter and (matter["yaml"] is None or _is_yaml(matter["yaml"])):
        document = "\n" * matter.end() + document[matter.end() :]
    document = _ATTRIBUTES.sub(lambda match: " " * len(match[0]), document)
    return paragraphs(_pieces(_SURROGATE.sub("\ufffd", document)))


def _is_yaml(text: str) -> bool:
    """Return whether the lines between two rules are a mapping, and not prose."""
    outer = [line for line in text.splitlines() if line[:1] not in " \t#-]}"]
    return bool(outer) and all(map(_YAML_KEY.match, outer))


def _pieces(document: str) -> Iterator[Excerpt | None]:
    """The prose in order, with None wherever a block starts or ends."""
    hidden = 0  # how many of the elements that are left out are open
    html: list[Excerpt] = []  # the lines of an HTML block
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
            yield Excerpt(content, start, end)
        elif event == "Code":
            yield from _code_span(document, content, start, end)
        elif event == "Html":
            html.append(Excerpt(document[start:end], start, end))
        elif event == "SoftBreak":
            yield Excerpt("\n", start, end)
        elif event == "HardBreak" or (event == "InlineHtml" and _parts_words(content)):
            yield Excerpt(" ", start, end)


def _without_scripts(events: Iterable[_Event]) -> Iterator[_Event]:
    """Drop what an inline `script` or `style` holds. One that its block leaves open is prose."""
    held: list[_Event] = []
    for event in events:
        name, content = event[:2]
        kind, element = _tag(content) if name == "InlineHtml" else ("", "")
        is_script = element in ("script", "style")
        if is_script and kind == "end" and held:
            yield from (one for one in held if one[0] in ("Start", "End"))
            held = []
        elif (is_script and kind == "start") or (held and (name != "End" or content in _INLINE)):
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


def _code_span(document: str, code: str, start: int, end: int) -> Iterator[Excerpt]:
    """Its words one by one, as line ends and the marks of a quotation may lie between them."""
    done = end - len(document[start:end].lstrip("`"))
    for index, word in enumerate(_VISIBLE.findall(code)):
        if index:
            yield Excerpt(" ", done, done)
        # In a table, the source has a backslash before each bar.
        for part in re.split(r"(\|)", word):
            place = document.find(part, done, end)
            if part and place >= 0:
                done = place + len(part)
                yield Excerpt(part, place, done, is_code=True)


def _tag(html: str) -> tuple[str, str]:
    """Return the kind of one tag or comment, and its element."""
    return next((part[:2] for part in markup_in(html)), ("", ""))


def _parts_words(html: str) -> bool:
    _, element = _tag(html)
    return element == "br" or bool(is_block(element))


def _html_prose(lines: list[Excerpt]) -> Iterator[Excerpt | None]:
    """The text between the tags of an HTML block."""
    offset = end = lines[0].start
    padded = []
    for line in lines:  # spaces stand for the marks of a quotation or list round the block
        padded.append(" " * (line.start - end) + line.text)
        end = line.end
    for piece in html_pieces("".join(padded), UNSEEN | {"pre"}):
        if piece is None or piece.text:
            yield piece and Excerpt(piece.text, offset + piece.start, offset + piece.end)
