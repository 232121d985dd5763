"""The `.prm` files of evalb and of disco-dop, which hold a key and its values on each line."""

import re
from collections.abc import Mapping

from factored_astar._files import StrPath
from factored_astar.errors import InputError, warn
from factored_astar.text.decoding import read_text, source_name

MAX_PARAMETER_CHARACTERS = 1_000_000

NUMBER = "a number"
# What each key takes, in the words of the error message.
EVALB_KEYS = {
    **dict.fromkeys(("DEBUG", "MAX_ERROR", "CUTOFF_LEN", "LABELED"), NUMBER),
    **dict.fromkeys(("DELETE_LABEL", "DELETE_LABEL_FOR_LENGTH", "QUOTE_LABEL"), "one label"),
    "EQ_LABEL": "two labels",
    "EQ_WORD": "two words",
}


def read_settings(
    path: StrPath, keys: Mapping[str, str], *, for_evalb: bool
) -> list[tuple[str, list[str], int]]:
    """Return each setting's key in upper case, its values and its line number.

    A comment may follow the values. For evalb, anything may follow a number and nothing a label,
    since it takes the rest of the line for the label, which then matches nothing.
    """
    text, source = read_text(path, MAX_PARAMETER_CHARACTERS), source_name(path)
    settings = []
    for number, line in enumerate(text.split("\n"), 1):
        key, *words = line.split() or ["#"]
        key = key.upper()
        if key.startswith("#"):
            continue
        if key not in keys:
            raise InputError(f"unsupported setting {key[:30]!r}", source, number)
        count, is_number = 2 if keys[key].startswith("two") else 1, keys[key] == NUMBER
        values, extra = words[:count], words[count:]
        if len(values) < count or (is_number and not re.fullmatch("-?[0-9]{1,9}", values[0])):
            raise InputError(f"{key} takes {keys[key]}", source, number)
        if extra and not (is_number if for_evalb else extra[0].startswith("#")):
            cause = f"{key} takes {keys[key]}; put {extra[0][:30]!r} on another line"
            raise InputError(cause, source, number)
        if for_evalb and not line.startswith(key):
            cause = f"evalb itself would ignore this line, which does not start with {key}"
            warn(cause, source, number)
        settings.append((key, values, number))
    if not (text.strip() if for_evalb else settings):
        raise InputError(f"no {'evalb ' * for_evalb}settings found", source)
    return settings
