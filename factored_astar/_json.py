"""JSON that people write, where Python's reader would let a repeated key hide the first."""

import json
from collections import Counter
from typing import Any

from factored_astar.errors import InputError


def load_json(text: str) -> Any:
    return json.loads(text, object_pairs_hook=_without_repeats)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = dict(pairs)
    if len(content) < len(pairs):
        ((name, _),) = Counter(name for name, _ in pairs).most_common(1)
        raise InputError(f"{name!r:.60} is given twice")
    return content
