"""The prose of HTML, with each piece's place in the source."""

import html
import re
from collections.abc import Iterator
from html.parser import HTMLParser
from typing import Any, NamedTuple

from factored_astar.text.passages import Excerpt

# The elements that a browser starts on a new line. Any other, known or not, is inline.
_BLOCKS = (
    "address|article|aside|blockquote|body|button|caption|center|dd|details|dialog|dir|div|dl|dt|"
    "fieldset|figcaption|figure|footer|form|h[1-6]|head|header|hgroup|hr|html|legend|li|main|menu|"
    "nav|ol|option|p|pre|section|summary|table|tbody|td|tfoot|th|thead|tr|ul"
)
is_block = re.compile(_BLOCKS).fullmatch
UNSEEN = frozenset(
    {"script", "style", "template", "title", "noscript", "iframe", "svg", "select", "textarea"}
    | {"annotation", "annotation-xml", "rp", "rt"}  # the source of a formula, and ruby's glosses
)
_ENTITY_OR_LINE_END = re.compile(r"&#?\w{1,32};?|[ \t]*+\n[ \t]*+|(?P<spaces>[ \t]++)", re.ASCII)
_BLANK_LINE = re.compile(r"\n[ \t]*+\n")


class HtmlPart(NamedTuple):
    """A tag, a run of text or something else, which lasts until the next starts."""

    kind: str  # "start", "end", "text" or "other"; "unclosed" for a tag or comment that never ends
    name: str  # of the element, in lower case
    start: int


class _Scanner(HTMLParser):
    def __init__(self, source: str) -> None:
        super().__init__()
        self._line_starts = [0, *(match.end() for match in re.finditer("\n", source))]
        self.found: list[HtmlPart] = []

    def note(self, kind: str, name: str = "") -> None:
        line, column = self.getpos()
        self.found.append(HtmlPart(kind, name, self._line_starts[line - 1] + column))

    def handle_starttag(self, tag: str, attrs: Any) -> None:
        self.note("start", tag)

    def handle_endtag(self, tag: str) -> None:
        self.note("end", tag)

    def handle_data(self, data: str) -> None:
        self.note("text")

    def handle_comment(self, data: str) -> None:
        self.note("other")

    def handle_decl(self, decl: str) -> None:
        self.note("other")

    handle_pi = unknown_decl = handle_comment

    def parse_marked_section(self, i: int, report: bool = True) -> int:
        # HTML takes `<![...>` for a comment. Older Pythons raise an error at an unknown keyword.
        return self.parse_bogus_comment(i)


def markup_in(source: str) -> list[HtmlPart]:
    """Return the parts of `source` in order."""
    scanner = _Scanner(source)
    # The comment flushes the last text. `close` would take quadratic time over unfinished tags.
    scanner.feed(source + "<!>")
    scanner.note("unclosed")
    parts = [part for part in scanner.found if part.start < len(source)]
    if parts and parts[-1].kind != "text" and not source.endswith(">"):  # the comment closed it
        parts[-1] = HtmlPart("unclosed", "", parts[-1].start)
    return parts


def html_pieces(source: str, left_out: frozenset[str] = UNSEEN) -> Iterator[Excerpt | None]:
    """Yield the text between the tags as it is written, and None wherever a paragraph ends.

    The last piece is empty if unfinished markup hides the rest, and starts where that does.
    """
    parts = markup_in(source)
    hidden, depth = "", 0  # the outermost open element that is left out, and how many such are open
    after_break = is_preformatted = False
    ends = [*(part.start for part in parts[1:]), len(source)]
    for (kind, name, start), end in zip(parts, ends, strict=False):
        if depth:
            if name == hidden:
                depth += 1 if kind == "start" else -1
            if hidden in ("rp", "rt") and name in ("rp", "rt", "ruby"):  # end tags are optional
                hidden, depth = name, int(kind == "start")
        elif kind == "unclosed":
            yield Excerpt("", start, start)
        elif kind == "text":
            after_break &= source[start:end].isspace()
            for gap in _BLANK_LINE.finditer(source, start, end) if is_preformatted else ():
                yield from (Excerpt(source[start : gap.start()], start, gap.start()), None)
                start = gap.end()
            if start < end:
                yield Excerpt(source[start:end], start, end)
        elif name == "br":
            if kind == "start":
                yield None if after_break else Excerpt(" ", start, start)
                after_break = True
        elif name:
            if kind == "start" and (name in left_out or (is_preformatted and name == "code")):
                hidden, depth = name, 1
            elif name == "pre":
                is_preformatted = kind == "start"
            if is_block(name):
                yield None
    if depth:
        opened = next(part for part in reversed(parts) if part[:2] == ("start", hidden))
        yield Excerpt("", opened.start, opened.start)


def as_displayed(piece: Excerpt) -> Iterator[Excerpt]:
    """Cut a piece of HTML's text, so that entities are decoded and line ends stand alone."""
    text, offset, done = piece.text, piece.start, 0
    for match in _ENTITY_OR_LINE_END.finditer(text):
        if match["spaces"]:
            continue
        start, end = match.span()
        if done < start:
            yield Excerpt(text[done:start], offset + done, offset + start)
        meaning = html.unescape(match[0]) if match[0][0] == "&" else "\n"
        yield Excerpt(meaning, offset + start, offset + end)
        done = end
    if done < len(text):
        yield Excerpt(text[done:], offset + done, piece.end)
