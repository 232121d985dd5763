"""Users' feature functions, loaded from a Python file that they name on the command line."""

import math
import runpy
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from factored_astar.errors import InputError
from factored_astar.forest.core.builder import feature_values
from factored_astar.forest.features.trees import LocalTree


class Plugin:
    """The function `FILE.py:NAME`. What goes wrong in the user's code is reported with its line."""

    def __init__(self, spec: str) -> None:
        self._path, _, self.__name__ = spec.rpartition(":")
        if not self._path or not Path(self._path).is_file():
            raise InputError(f"{spec}: expected FILE.py:NAME, where the file exists")
        try:
            self._function: Any = runpy.run_path(self._path).get(self.__name__)
        except Exception as error:
            raise _blame(error, self._path) from None
        if not callable(self._function):
            raise InputError(f"there is no function {self.__name__}", self._path)

    def __call__(self, tree: LocalTree) -> Mapping[str, float]:
        try:
            values = feature_values(self._function(tree) or ())
            if not all(map(math.isfinite, values.values())):
                raise ValueError(f"{self.__name__} gave a value that is not a finite number")
            return values
        except Exception as error:
            raise _blame(error, self._path) from None

    def __reduce__(self) -> tuple[Any, ...]:
        return Plugin, (f"{self._path}:{self.__name__}",)


def _blame(error: Exception, path: str) -> InputError:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == path]
    line = lines[-1] if lines else getattr(error, "lineno", None)
    return InputError(f"{type(error).__name__}: {error}", path, line)
