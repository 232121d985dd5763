"""Tags and labels that Penn-style treebanks differ on, as grammars/equivalents.toml lists them."""

import tomllib
from functools import cache
from typing import Any

from factored_astar._files import bundled


def readings(word: str, tag: str) -> list[str]:
    """`tag`, and what other treebanks would call this canonical word where one calls it that."""
    for group in _listed()["same"]:
        if tag in group["tags"] and ("words" not in group or word.lower() in group["words"]):
            return group["tags"]
    return [tag]


def optional_labels() -> set[str]:
    return set(_listed()["optional_labels"])


@cache
def _listed() -> dict[str, Any]:
    return tomllib.loads(bundled("grammars/equivalents.toml").read_text("utf-8"))
