"""Unicode's composed form (NFC), with a limit on the marks that are stacked on one letter."""

import re
import unicodedata
from itertools import pairwise

MAX_STACKED_MARKS = 1000

# This matches other symbols as well as marks, which does no harm. Short runs need no limit.
_LONG_RUN = re.compile(rf"[^\w\x00-\u02ff]{{32,{MAX_STACKED_MARKS}}}")


def compose(text: str) -> str:
    """Return the text in NFC. A run of marks beyond the limit is normalised in parts.

    `unicodedata` sorts a run of marks by insertion, so without the limit it takes quadratic time.
    """
    if text.isascii():
        return text
    if len(text) <= MAX_STACKED_MARKS:
        return unicodedata.normalize("NFC", text)
    cuts = [0, *(run.end() for run in _LONG_RUN.finditer(text)), len(text)]
    return "".join(unicodedata.normalize("NFC", text[start:end]) for start, end in pairwise(cuts))
