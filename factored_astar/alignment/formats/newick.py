"""Writes a guide tree in Newick format."""

import re
from collections.abc import Sequence

# A node of a tree. Each of its children is given by a sequence: the first one of the last node
# that began with it, or else itself. The last node is the root.
Join = Sequence[int]

_PLAIN = re.compile(r"[^\s()\[\]':;,]+")
# Biopython drops an opening apostrophe, and takes a backslash before a quote for an escape.
_MISREAD = re.compile(r"^'|\\(?='|$)|[^\S ]")


def newick(joins: Sequence[Join], names: Sequence[str]) -> str:
    """Return the tree, without branch lengths."""
    clades = dict(enumerate(map(_label, names)))
    for join in joins or [[0]]:
        clades[join[0]] = "(" + ",".join(clades.pop(child) for child in join) + ")"
    (root,) = clades.values()
    return root + ";\n"


def _label(name: str) -> str:
    if _PLAIN.fullmatch(name):
        return name
    return "'" + _MISREAD.sub("_", name).replace("'", "''") + "'"
