"""A lexicalised model that does not factor, with bounds that do."""

__all__: list[str] = []
