"""Users' feature functions, loaded from a Python file that they name on the command line."""

import math
import runpy
import traceback
from collections.abc import Mapping
from pathlib import Path

from factored_astar.errors import InputError
from factored_astar.forest.core.builder import feature_values
from factored_astar.forest.features.templates import Template
from factored_astar.forest.features.trees import LocalTree


def load_template(spec: str) -> Template:
    """Load `FILE.py:NAME`. What goes wrong in the user's code is reported with its line."""
    path, _, name = spec.rpartition(":")
    if not path or not Path(path).is_file():
        raise InputError(f"{spec}: expected FILE.py:NAME, where the file exists")
    try:
        function = runpy.run_path(path).get(name)
    except Exception as error:
        raise _blame(error, path) from None
    if not callable(function):
        raise InputError(f"there is no function {name}", path)

    def template(tree: LocalTree) -> Mapping[str, float]:
        try:
            values = feature_values(function(tree) or ())
            if not all(map(math.isfinite, values.values())):
                raise ValueError(f"{name} gave a value that is not a finite number")
            return values
        except Exception as error:
            raise _blame(error, path) from None

    template.__name__ = name
    return template


def _blame(error: Exception, path: str) -> InputError:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == path]
    line = lines[-1] if lines else getattr(error, "lineno", None)
    return InputError(f"{type(error).__name__}: {error}", path, line)
