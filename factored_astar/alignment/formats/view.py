"""Formats an alignment for people to read, in blocks and optionally in colour."""

from collections.abc import Sequence

from factored_astar.alignment.formats.writable import Writable

_BLOCK = 60
_CONFIDENCE = "confidence"
# Backgrounds from the terminal's 256 colours, for residues that behave alike.
_PROTEIN_COLOURS = {
    "AILMFWVC": 111, "KR": 210, "DE": 177, "NQST": 114, "G": 215, "P": 227, "HY": 80,
}  # fmt: skip
_BASE_COLOURS = {"A": 114, "C": 111, "G": 215, "TU": 210}
_CONFIDENCE_COLOURS = {"01234": 210, "567": 227, "89*": 114}


def conserved(rows: Sequence[str]) -> str:
    """Return an asterisk for each column that has one known residue throughout."""
    columns = zip(*(row.upper() for row in rows), strict=True)
    return "".join("*" if len(set(c)) == 1 and c[0] not in "X?" else " " for c in columns)


def confidence_marks(confidence: Sequence[float]) -> str:
    """Return HMMER's code for each probability: the nearest tenth, and * from 0.95."""
    return "".join("0123456789*"[int(10 * value + 0.5)] for value in confidence)


def pretty(alignment: Writable, colour: bool) -> str:
    """Return blocks of rows with their counts of residues, above any confidence and the marks."""
    groups = _PROTEIN_COLOURS if alignment.scoring["alphabet"] == "protein" else _BASE_COLOURS
    paint, shade = (_painter(each if colour else {}) for each in (groups, _CONFIDENCE_COLOURS))
    # A name must not carry escape sequences to the terminal.
    names = ["".join(c if c.isprintable() else "?" for c in name) for name in alignment.ids]
    marks, confidence = conserved(alignment.rows), confidence_marks(alignment.confidence or [])
    margin = max(*map(len, names), len(_CONFIDENCE) if confidence else 0)
    blocks, counts = [], [0] * len(names)
    for start in range(0, len(marks), _BLOCK):
        stop, lines = start + _BLOCK, []
        for at, (name, row) in enumerate(zip(names, alignment.rows, strict=True)):
            counts[at] += len(row[start:stop].replace("-", ""))
            lines.append(f"{name:<{margin}}  {row[start:stop].translate(paint)}  {counts[at]}\n")
        if confidence:
            lines.append(f"{_CONFIDENCE:<{margin}}  {confidence[start:stop].translate(shade)}\n")
        blocks.append("".join(lines) + f"{'':<{margin}}  {marks[start:stop]}".rstrip() + "\n")
    return "\n".join(blocks)


def _painter(groups: dict[str, int]) -> dict[int, str]:
    return {
        ord(letter): f"\x1b[38;5;16;48;5;{background}m{letter}\x1b[0m"
        for letters, background in groups.items()
        for letter in letters + letters.lower()
    }
