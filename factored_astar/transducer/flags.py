"""Flag diacritics (Beesley and Karttunen 2003): arcs that read nothing, but set or test a feature.

Compiling flags away can multiply a machine's states by the number of their combinations. So a
search node carries the features' values instead, as bit fields in a few more columns, and the
bound treats a flag as an epsilon. A field holds 0 if unset, 2v for value v, and 2v + 1 for "not v".
"""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from factored_astar._kernels.jit import lean_inline

FLAG = re.compile(r"@(?:[PNUE]\.[^.@]+\.[^@]+|[RDC]\.[^.@]+(?:\.[^@]+)?)@")

_OPERATION, _FIELD, _MASK, _VALUE, _OTHER_FIELD = range(5)  # a field is 32 * column + shift
_SET, _SET_NOT, _CLEAR, _REQUIRE, _DISALLOW, _UNIFY, _EQUAL, _DISALLOW_STRICTLY = range(8)
_LETTERS = "PNCRDUE"
NO_FLAGS = np.empty((0, 5), np.int32)


def compile_flags(names: Sequence[str], *, strict: bool) -> np.ndarray:
    """Return a row for each flag, for `obey`.

    After `@N.F.A@`, foma fails `@D.F.B@`, since F may yet be B. That is `strict`; HFST passes it.
    """
    flags = [(name[1], *name[3:-1].partition(".")[::2]) for name in names]
    shared: dict[str, int] = {}  # features can be compared only if they number their values alike
    compares = any(letter == "E" for letter, _, _ in flags)
    values: dict[str, dict[str, int]] = defaultdict(lambda: shared if compares else {})
    for letter, feature, value in flags:
        numbers = values[feature]
        if letter == "E":
            values[value] = shared
        elif value:
            numbers.setdefault(value, len(numbers) + 1)

    fields, masks, used = {}, {}, 0
    for feature, numbers in values.items():
        bits = (2 * len(numbers) + 1).bit_length()
        if used % 32 + bits > 31:
            used += -used % 32
        fields[feature], masks[feature] = used, (1 << bits) - 1
        used += bits
    rows = [
        (
            _DISALLOW_STRICTLY if strict and letter == "D" else _LETTERS.index(letter),
            fields[feature],
            masks[feature],
            2 * values[feature].get(value, 0),
            fields[value if letter == "E" else feature],
        )
        for letter, feature, value in flags
    ]
    return np.array(rows, np.int32).reshape(-1, 5)


def columns_for(flags: np.ndarray) -> int:
    """Return how many columns of a node the flags' features take."""
    return int(flags[:, [_FIELD, _OTHER_FIELD]].max()) // 32 + 1 if len(flags) else 0


def side_by_side(tables: Sequence[np.ndarray]) -> np.ndarray:
    """Join several machines' flags, giving each machine its own features."""
    joined = NO_FLAGS
    for table in filter(len, tables):
        moved = table.copy()
        moved[:, [_FIELD, _OTHER_FIELD]] += 32 * columns_for(joined)
        joined = np.concatenate((joined, moved))
    return joined


@lean_inline
def obey(flags: np.ndarray, flag: int, rows: np.ndarray, row: int, first: int) -> bool:
    """Apply a flag to the features in rows[row, first:]. Return whether the path may go on."""
    operation, value, mask = flags[flag, _OPERATION], flags[flag, _VALUE], flags[flag, _MASK]
    column, shift = first + (flags[flag, _FIELD] >> 5), flags[flag, _FIELD] & 31
    held = rows[row, column] >> shift & mask
    excludes_another = held & 1 == 1 and held != value + 1
    if operation == _REQUIRE:
        return held == value if value else held != 0
    if operation == _DISALLOW:
        return held != value if value else held == 0
    if operation == _DISALLOW_STRICTLY:
        return held != value and not excludes_another if value else held == 0
    if operation == _EQUAL:
        other = flags[flag, _OTHER_FIELD]
        return held == rows[row, first + (other >> 5)] >> (other & 31) & mask
    if operation == _UNIFY and not (held == 0 or held == value or excludes_another):
        return False
    new = 0 if operation == _CLEAR else value + (operation == _SET_NOT)
    rows[row, column] ^= (held ^ new) << shift
    return True
