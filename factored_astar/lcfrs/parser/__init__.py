"""Grammars read off treebanks, parsed by compiled A*."""

__all__: list[str] = []
