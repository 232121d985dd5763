"""Opening either kind of pretrained encoder. Only the kind that is asked for is imported."""

from typing import Any

from factored_astar._archive import Arrays
from factored_astar._files import StrPath
from factored_astar.encoder.pretrained.interface import AdapterDepth, Pretrained


def open_pretrained(name: StrPath, adapters: AdapterDepth | None) -> Pretrained:
    """A folder or a hub model, to be trained through `adapters` or else tuned whole."""
    if adapters is not None:
        from factored_astar.encoder.pretrained.adapted import Adapted

        return Adapted.open(name, adapters)
    from factored_astar.encoder.pretrained.fine_tuned import FineTuned

    return FineTuned.open(name)


def restore_pretrained(header: dict[str, Any], arrays: Arrays) -> Pretrained:
    if "base" in header:
        from factored_astar.encoder.pretrained.adapted import Adapted

        return Adapted.restore(header)
    from factored_astar.encoder.pretrained.fine_tuned import FineTuned

    return FineTuned.restore(header, arrays)
