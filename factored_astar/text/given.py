"""Tokens and tags that the user has already decided on."""

import re
from collections.abc import Iterable

_TOKEN = re.compile(r"[^ \t]+")


def given_tokens(line: str) -> list[str]:
    """Split at spaces and tabs and nowhere else; a no-break space stays in its token."""
    return _TOKEN.findall(line)


def given_tags(items: Iterable[str]) -> tuple[list[str], list[str | None]]:
    """Split each `word/TAG` at its last slash. An item without a tag is all word."""
    words: list[str] = []
    tags: list[str | None] = []
    for item in items:
        word, _, tag = item.rpartition("/")
        words.append(word if word and tag else item)
        tags.append(tag if word and tag else None)
    return words, tags
