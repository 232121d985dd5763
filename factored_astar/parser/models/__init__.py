"""Models: each turns a sentence into the arrays that the search takes."""

__all__: list[str] = []
