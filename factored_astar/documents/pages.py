"""A web page: the text that a browser would show."""

from collections.abc import Iterator

from factored_astar.errors import warn
from factored_astar.text.hypertext import as_displayed, html_pieces
from factored_astar.text.passages import Excerpt, Paragraph, paragraphs


def page_paragraphs(lines: list[str], source: str) -> Iterator[Paragraph]:
    return paragraphs(_pieces("\n".join(lines), source))


def _pieces(page: str, source: str) -> Iterator[Excerpt | None]:
    for piece in html_pieces(page):
        if piece is None:
            yield None
        elif piece.text:
            yield from as_displayed(piece)
        else:
            cause = "a tag, comment or script is never closed, and hides the rest of the page"
            warn(cause, source, page.count("\n", 0, piece.start) + 1)
