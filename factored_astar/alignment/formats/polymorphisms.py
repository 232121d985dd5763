"""NEXUS's sets of states, such as {AG} or (CT), which Biopython's reader does not take."""

import re

_TEXT = r"'[^']*+'|\[[^\]]*+\]"  # a quoted name, or a comment
_MATRIX = re.compile(rf"(?<!\S)matrix\s(?:{_TEXT}|[^;'\[])*+", re.IGNORECASE)
_STATES = re.compile(rf"{_TEXT}|[{{(]([A-Z?, -]++)[}})]", re.IGNORECASE)
_PROTEIN = re.compile(r"datatype\s*=\s*protein", re.IGNORECASE)


def with_ambiguity_codes(text: str) -> str:
    """Replace each set by its IUPAC code, or else by "unknown"."""
    from Bio.Data.IUPACData import ambiguous_dna_values

    codes = {frozenset(bases): code for code, bases in ambiguous_dna_values.items() if code != "X"}
    protein = _PROTEIN.search(text) is not None

    def code(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        states = frozenset(match[1].upper()) - {",", " "}
        if len(states) == 1:
            return min(states)
        return "X" if protein else codes.get(frozenset(x.replace("U", "T") for x in states), "N")

    return _MATRIX.sub(lambda matrix: _STATES.sub(code, matrix[0]), text)
