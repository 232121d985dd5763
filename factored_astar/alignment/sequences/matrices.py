"""Substitution matrices: Biopython's by name, or a file in NCBI's layout."""

import math
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np

from factored_astar._files import StrPath
from factored_astar.errors import InputError
from factored_astar.text.decoding import read_text, source_name

_MAX_CHARACTERS = 1_000_000
_ALIASES = {"EDNAFULL": "NUC.4.4", "DNAFULL": "NUC.4.4", "NUC44": "NUC.4.4"}


class Matrix(NamedTuple):
    """A symmetric table of scores, higher for letters that are more alike."""

    name: str
    letters: str  # in upper case
    scores: np.ndarray  # float64 [letter, letter]


def load_matrix(name: StrPath) -> Matrix:
    """Return the matrix in the file `name`, or if there is none the one of that name."""
    if Path(name).exists() and not Path(name).is_dir():
        return _read_matrix(name)
    return named_matrix(str(name))


@cache
def named_matrix(name: str) -> Matrix:
    """Return one of Biopython's matrices, whatever the letter case of `name`.

    Its files are read directly, since importing `Bio.Align` is a tenth of a small family's time.
    """
    folder = Path(str(files("Bio")), "Align", "substitution_matrices", "data")
    known = sorted({path.name for path in folder.iterdir()} - {"README.txt", "SCHNEIDER"})  # codons
    wanted = _ALIASES.get(name.upper(), name.upper())
    if wanted not in known:
        raise InputError(f"no such file or matrix; the matrices are {', '.join(known)}", name)
    return _read_matrix(folder / wanted)._replace(name=wanted)


def _read_matrix(path: StrPath) -> Matrix:
    """Read a line of letters and then a row for each: full, or as far as the diagonal."""
    source = source_name(path)
    lines = [
        (number, fields)
        for number, line in enumerate(read_text(path, _MAX_CHARACTERS).split("\n"), 1)
        if (fields := line.partition("#")[0].upper().replace(",", " ").split())
    ]
    if not lines:
        raise InputError("no matrix in the file", source)
    (number, letters), *rows = lines
    if any(len(letter) > 1 for letter in letters) or len(set(letters)) < len(letters):
        raise InputError("a matrix starts with a line of distinct single letters", source, number)
    scores = np.full((len(letters), len(letters)), np.nan)
    unseen = {letter: index for index, letter in enumerate(letters)}
    for number, (letter, *fields) in rows:
        if letter not in unseen:
            raise InputError(f"the row {letter!r} is repeated or has no column", source, number)
        row = unseen.pop(letter)
        if len(fields) not in (len(letters), row + 1):
            raise InputError(f"expected {len(letters)} scores, not {len(fields)}", source, number)
        for column, field in enumerate(fields):
            score, mirror = _number(field, source, number), scores[row, column]
            if score != mirror and not np.isnan(mirror):
                other = letters[column]
                cause = (
                    f"not symmetric: {letter}/{other} is {field}, {other}/{letter} is {mirror:g}"
                )
                raise InputError(cause, source, number)
            scores[row, column] = scores[column, row] = score
    if unseen:
        raise InputError(f"no row for {', '.join(unseen)}", source)
    return Matrix(source, "".join(letters), scores)


def _number(field: str, source: str, line: int) -> float:
    try:
        value = float(field.replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{field!r} is not a number", source, line)
    return value
