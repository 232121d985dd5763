"""One document from the pictures of many sentences. It imports the drawing code only when used."""

from collections.abc import Iterable
from itertools import chain
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from factored_astar.pictures.picture import Picture


def svg_document(sentences: Iterable[list["Picture"]]) -> Iterable[str]:
    from factored_astar.pictures.drawing import svg

    return [svg(chain.from_iterable(sentences)).rstrip() + "\n"]


def html_document(sentences: Iterable[list["Picture"]]) -> Iterable[str]:
    from factored_astar.pictures.page import html_page

    return html_page(chain.from_iterable(sentences))
