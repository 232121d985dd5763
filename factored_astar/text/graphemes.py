"""Keeping grapheme clusters whole: a letter with its marks, a flag, a keycap or a joined emoji."""

import re
from collections.abc import Iterable, Iterator

Span = tuple[str, int, int]  # a token's text, start and end

_MAY_COMBINE = re.compile("[^\x00-\u02ff\u2010-\u2027]")  # Latin letters and punctuation never do
_FLAG = re.compile("[\U0001f1e6-\U0001f1ff]{2}")


def whole_clusters(chunk: str, spans: Iterable[Span]) -> Iterable[Span]:
    """Merge the neighbouring tokens of `chunk` that share a grapheme cluster."""
    return _merged(chunk, spans) if _MAY_COMBINE.search(chunk) else spans


def _merged(chunk: str, spans: Iterable[Span]) -> Iterator[Span]:
    import regex

    # The library takes quadratic time over a run of flags, so a keycap stands in for each.
    clusters = regex.finditer(r"\X", _FLAG.sub("#\u20e3", chunk))
    cluster_start = cluster_end = first = last = 0
    for _, start, end in spans:
        while cluster_end <= start:
            cluster_start, cluster_end = next(clusters).span()
        if last <= cluster_start:
            if first < last:
                yield chunk[first:last], first, last
            first = start
        last = end
    if first < last:
        yield chunk[first:last], first, last
