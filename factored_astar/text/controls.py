"""Control characters in users' text, which a terminal would obey if they were printed."""

import re

_CONTROL = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f]")  # all but the tab and the line end
_CONTROL_PICTURES = 0x2400


def spelt_out(text: str) -> str:
    """Replace each control character with its picture, such as ␛, or else with its code."""
    return _CONTROL.sub(_spelling, text)


def escaped_in_json(text: str) -> str:
    """Escape the control characters that `json.dumps` leaves when it keeps Unicode."""
    return _CONTROL.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def _spelling(match: re.Match[str]) -> str:
    code = ord(match[0])
    return chr(_CONTROL_PICTURES + code) if code < ord(" ") else f"\\x{code:02x}"
