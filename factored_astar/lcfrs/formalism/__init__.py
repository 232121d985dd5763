"""Written grammars: LCFRS, range-concatenation and tree-adjoining, parsed exhaustively."""

__all__: list[str] = []
