"""Machines as other tools write them."""

__all__: list[str] = []
