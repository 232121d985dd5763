"""Features of phrase-structure trees."""

__all__: list[str] = []
