"""Choices, defaults and limits. This imports nothing heavy, so that `--help` is quick."""

import math
import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from factored_astar.errors import InputError

ACCURACY, SUM_OF_PAIRS = OBJECTIVES = ("accuracy", "sum-of-pairs")
EFFORTS = ("prove", "refine", "draft")
ALPHABETS = ("auto", "protein", "dna", "rna")
END_GAPS = ("full", "extend", "free")
PROJECTIONS = ("triples", "pairs", "none")
FORMATS = ("fasta", "clustal", "stockholm", "phylip", "nexus", "json", "pretty")

MAX_SEQUENCES = 12  # that are searched at once: all there are, under sum-of-pairs
MAX_SCORED_SEQUENCES = 500
MAX_FAMILY = 100_000
MAX_CORE = 2_000  # that are compared with each other; in a larger family the rest are placed
MAX_RESIDUES = 20_000
MAX_BASES = 500_000  # under accuracy
MAX_FAMILY_RESIDUES = 200_000_000

TIME_LIMIT = 60.0
MEMORY_LIMIT = "4G"
# Python, numpy and numba themselves, which a memory limit has to cover too.
_INTERPRETER_BYTES = 250 << 20
_SIZE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(?:([KMGT])I?)?B?\s*", re.IGNORECASE)


class Defaults(NamedTuple):
    """The scoring that an alphabet gets unless told otherwise."""

    matrix: str
    gap_open: float
    gap_extend: float


_NUCLEOTIDES = Defaults("NUC.4.4", 12, 4)
DEFAULTS = {"protein": Defaults("BLOSUM62", 11, 0.5), "dna": _NUCLEOTIDES, "rna": _NUCLEOTIDES}


def check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    """Raise an `InputError` unless `value` is one of `choices`."""
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def parse_size(size: int | str) -> int:
    """Return the bytes in a size such as 500M or 4GB, where K is 1024."""
    match = _SIZE.fullmatch(str(size))
    if match is None or not 0 < float(match[1]) < 1e30:
        raise InputError(f"{size!r} is not a memory size such as 500M or 4G")
    return int(float(match[1]) * 1024 ** " KMGT".index((match[2] or " ").upper()))


def search_memory(limit: int) -> int:
    """Return the bytes that the search may take if the whole process is to keep to `limit`."""
    if hasattr(os, "sysconf"):
        limit = min(limit, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") * 3 // 4)
    return max(limit - _INTERPRETER_BYTES, limit // 8)


def larger_limit(needed: int, limit: int | str) -> str:
    """Return the end of a refusal: the limit under which the search may take `needed` bytes."""
    enough = min(needed + _INTERPRETER_BYTES, 8 * needed)
    more = f"more than the memory limit of {limit}; "
    size = f"{math.ceil(enough / 2**20)}M" if enough < 10 << 30 else f"{math.ceil(enough / 2**30)}G"
    if search_memory(enough) < needed:
        return more + f"it would take about {size}, which this machine cannot spare"
    return more + f"a limit of {size} should do"
