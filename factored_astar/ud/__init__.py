"""Universal Dependencies: treebanks, the scorers of words and arcs, and the exact decoder."""

__all__: list[str] = []
