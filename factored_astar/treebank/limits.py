"""The limits on one tree in any format, which readers enforce before they have all of it."""

from factored_astar.errors import LimitError

MAX_NODES = 500_000
MAX_LINES = 1_000_000
MAX_CHARACTERS = 20_000_000


def check_size(nodes: int, lines: int, characters: int, source: str | None, line: int) -> None:
    """Refuse the tree that starts at `line`, if what has been read of it is past a limit."""
    if nodes > MAX_NODES:
        limit = f"{MAX_NODES:,} nodes"
    elif lines > MAX_LINES:
        limit = f"{MAX_LINES:,} lines"
    elif characters > MAX_CHARACTERS:
        limit = f"{MAX_CHARACTERS:,} characters"
    else:
        return
    raise LimitError(f"this tree has more than the limit of {limit}", source, line)
