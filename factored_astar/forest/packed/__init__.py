"""Maxwell-Kaplan packed representations, and variable elimination."""

__all__: list[str] = []
