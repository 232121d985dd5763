"""Trees and dependency arcs, drawn for the terminal, as SVG and as HTML."""

__all__: list[str] = []
