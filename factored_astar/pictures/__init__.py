"""Trees and dependency arcs, drawn for the terminal, as SVG and as HTML."""

from factored_astar.pictures.drawing import Picture, svg
from factored_astar.pictures.page import html_fragment, html_page
from factored_astar.pictures.plain import terminal

__all__ = ["Picture", "html_fragment", "html_page", "svg", "terminal"]
