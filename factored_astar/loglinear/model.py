"""A trained log-linear model."""

import json
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from factored_astar._files import StrPath, atomic_write
from factored_astar._json import load_json
from factored_astar.errors import InputError
from factored_astar.forest.core.derivation import Derivation
from factored_astar.forest.core.forest import Forest
from factored_astar.text.decoding import read_text, source_name

_FORMAT, _VERSION = "factored-astar loglinear", 1
_MAX_FILE_CHARACTERS = 200_000_000
_MAX_WEIGHT = 1e150  # times any feature that an input may have, it stays finite
_SHOWN = 5


class Model:
    """`weights`, a vector, and their `feature_names`, or None where features are just columns."""

    def __init__(self, weights: ArrayLike, feature_names: Sequence[str] | None = None) -> None:
        self.weights = np.array(weights, np.float64)
        self.feature_names = None if feature_names is None else tuple(feature_names)
        self._columns = {name: column for column, name in enumerate(self.feature_names or ())}
        if self.weights.ndim != 1 or not np.isfinite(self.weights).all():
            raise InputError("weights must be a vector of finite numbers")
        if feature_names is not None and not (
            len(self.feature_names or ()) == len(self._columns) == len(self.weights)
        ):
            raise InputError(f"feature_names must be {len(self.weights)} different names")

    def weights_for(self, forest: Forest) -> np.ndarray:
        """The weights over `forest`'s columns. A feature unknown to the model weighs 0."""
        if (forest.feature_names is None) != (self.feature_names is None):
            raise InputError("only one of the model and the forest has feature names")
        if forest.feature_names is None:
            missing = max(0, forest.feature_count - len(self.weights))
            return np.pad(self.weights[: forest.feature_count], (0, missing))
        columns = [self._columns.get(name) for name in forest.feature_names]
        return np.array([0.0 if column is None else self.weights[column] for column in columns])

    def select(self, forest: Forest) -> Derivation:
        """The most probable parse."""
        return forest.best(self.weights_for(forest))

    def describe(self) -> dict[str, Any]:
        """How many features it has, of which kinds, and those that weigh the most."""
        names = self.feature_names or [str(column) for column in range(len(self.weights))]
        heaviest = np.argsort(-abs(self.weights), kind="stable")[:_SHOWN]
        return {
            "kind": "log-linear model",
            "format_version": _VERSION,
            "features": len(names),
            "feature_kinds": dict(Counter(name.split(":")[0] for name in names if ":" in name)),
            "largest_weights": {names[j]: float(f"{self.weights[j]:.4g}") for j in heaviest},
        }

    def save(self, path: StrPath) -> None:
        """Write the model as JSON, one weight a line."""
        names, values = self.feature_names, self.weights.tolist()
        weights = values if names is None else dict(zip(names, values, strict=True))
        content = {"format": _FORMAT, "version": _VERSION, "weights": weights}
        text = json.dumps(content, indent=1, ensure_ascii=False) + "\n"
        if not unicodedata.is_normalized("NFC", text):  # reading would compose it, and change names
            text = json.dumps(content, indent=1) + "\n"
        with atomic_write(path) as stream:
            stream.write(text.encode("utf-8", "backslashreplace"))

    @classmethod
    def load(cls, path: StrPath) -> "Model":
        """Read what `save` wrote."""
        source, text = source_name(path), read_text(path, _MAX_FILE_CHARACTERS)
        try:
            content = load_json(text)
        except InputError as error:
            raise InputError(error.cause, source) from None
        except (ValueError, RecursionError) as error:
            cause = f"not a log-linear model: {getattr(error, 'msg', 'unreadable JSON')}"
            raise InputError(cause, source, getattr(error, "lineno", None)) from None
        if not isinstance(content, dict) or content.get("format") != _FORMAT:
            raise InputError("not a log-linear model", source)
        if content.get("version") != _VERSION:
            raise InputError(
                f"the model has format version {content.get('version')!r}, and this release reads "
                f"version {_VERSION}; upgrade factored-astar",
                source,
            )
        weights: Any = content.get("weights")
        if not isinstance(weights, dict | list):
            raise InputError('the model needs "weights": an object or a list', source)
        for name, weight in weights.items() if isinstance(weights, dict) else enumerate(weights):
            if type(weight) not in (int, float) or not abs(weight) <= _MAX_WEIGHT:
                cause = f"the model's weights must be finite numbers, within ±{_MAX_WEIGHT}"
                raise InputError(f"{cause}; that of {name!r:.60} is {weight!r:.40}", source)
        return (
            cls(list(weights.values()), list(weights))
            if isinstance(weights, dict)
            else cls(weights)
        )
