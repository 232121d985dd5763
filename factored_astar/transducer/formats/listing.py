"""What every format is read into, and the options of reading."""

from collections.abc import Collection
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from factored_astar.transducer.machine import Machine
from factored_astar.transducer.reader import Dialect, Labels, SymbolTable


class ReadingOptions(NamedTuple):
    """The arguments of `Transducer.read` that say how a file is written."""

    acceptor: bool = False
    labels: Labels = "auto"
    tables: tuple[SymbolTable | None, SymbolTable | None] = (None, None)
    dialect: Dialect = "auto"
    epsilon: frozenset[str] = frozenset()


class Units(Enum):
    """What a machine's symbols are, which decides how text is cut into them."""

    TOKENS = auto()  # given between spaces
    PERHAPS_LETTERS = auto()  # an .att file with nothing in it to tell which tool wrote it
    LETTERS = auto()  # and tags of several characters, as in a morphology
    CODE_POINTS = auto()
    BYTES = auto()


class Listing(NamedTuple):
    """A machine as it was written down. Its flags are still ordinary symbols."""

    machine: Machine
    symbols: list[str]  # the names of its labels, from epsilon on; some may be on no arc
    lines: np.ndarray | None = None  # [arcs]: where each stands in a text
    dialect: str = "openfst"  # or another of `Dialect`, or "arpa"
    units: Units = Units.TOKENS
    declared: tuple[Collection[str], ...] = ((), ())  # the symbols in each side's table
