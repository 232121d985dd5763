"""A trained log-linear model."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from factored_astar.errors import InputError
from factored_astar.forest.derivation import Derivation
from factored_astar.forest.forest import Forest


class Model:
    """`weights`, a vector, and their `feature_names`, or None where features are just columns."""

    def __init__(self, weights: ArrayLike, feature_names: Sequence[str] | None = None) -> None:
        self.weights = np.array(weights, np.float64)
        self.feature_names = None if feature_names is None else tuple(feature_names)
        self._columns = {name: column for column, name in enumerate(self.feature_names or ())}
        if self.weights.ndim != 1 or not np.isfinite(self.weights).all():
            raise InputError("weights must be a vector of finite numbers")
        if feature_names is not None and len(self._columns) != len(self.weights):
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
