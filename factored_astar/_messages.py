"""Wording that errors and warnings share."""

from collections.abc import Iterable

_MOST_NAMED = 12


def named(names: Iterable[object]) -> str:
    """Join names for a message, and cut the list short if it is long."""
    shown = [str(name) for name in names]
    more = [f"and {len(shown) - _MOST_NAMED:,} more"] if len(shown) > _MOST_NAMED else []
    return ", ".join(shown[:_MOST_NAMED] + more)
