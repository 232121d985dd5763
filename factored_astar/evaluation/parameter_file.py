"""The `.prm` files of evalb and of disco-dop, which hold a key and its values on each line."""

import re
from collections.abc import Iterator, Mapping

from factored_astar.errors import InputError

NUMBER = "a number"
# What each key takes, in the words of the error message. Both programs have these keys.
COMMON_KEYS = {
    **dict.fromkeys(("DEBUG", "MAX_ERROR", "CUTOFF_LEN", "LABELED"), NUMBER),
    **dict.fromkeys(("DELETE_LABEL", "DELETE_LABEL_FOR_LENGTH"), "one label"),
    "EQ_LABEL": "two labels",
    "EQ_WORD": "two words",
}


def read_settings(
    text: str, source: str | None, keys: Mapping[str, str], *, allow_extra: bool
) -> Iterator[tuple[str, list[str], int]]:
    """Yield each setting's key in upper case, its values and its line number.

    evalb ignores whatever follows the values. Without `allow_extra`, only a comment may.
    """
    for number, line in enumerate(text.splitlines(), 1):
        key, *words = line.split() or ["#"]
        key = key.upper()
        if key.startswith("#"):
            continue
        if key not in keys:
            raise InputError(f"unsupported setting {key[:30]!r}", source, number)
        count = 2 if keys[key].startswith("two") else 1
        values, extra = words[:count], words[count:]
        if (
            len(values) < count
            or (extra and not allow_extra and not extra[0].startswith("#"))
            or (keys[key] == NUMBER and not re.fullmatch("-?[0-9]{1,9}", values[0]))
        ):
            raise InputError(f"{key} takes {keys[key]}", source, number)
        yield key, values, number
