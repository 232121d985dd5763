"""The folders in which compiled kernels are kept."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite
import numba
import numpy as np

from factored_astar._kernels.sources import PACKAGE, digest


@cache
def cache_folders() -> list[Path]:
    """Return the folders where this installation may keep kernels, best first."""
    return list(_candidates())


def _candidates() -> Iterator[Path]:
    own = Path("factored-astar", digest(os.fsencode(PACKAGE)))
    if numba.config.CACHE_DIR and is_writable(Path(numba.config.CACHE_DIR)):
        yield numba.config.CACHE_DIR / own
        return
    yield PACKAGE / "__pycache__" / "kernels"
    with suppress(RuntimeError):  # a user without a home
        named = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME")
        yield Path(named or Path.home() / ".cache") / own


def is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder.is_dir() and os.access(folder, os.W_OK)


def library_versions() -> tuple[str, ...]:
    """Return the versions and settings that decide what code is compiled for a processor."""
    settings = str(numba.config.BOUNDSCHECK), str(int(numba.config.OPT))
    return sys.version, numba.__version__, llvmlite.__version__, np.__version__, *settings
