"""Reading, normalising, annotating and binarising treebanks."""

__all__: list[str] = []
