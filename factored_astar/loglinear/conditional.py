"""The pseudo-likelihood estimator of Johnson et al. (1999, section 3)."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from factored_astar._progress import progress_bar
from factored_astar.errors import InputError
from factored_astar.forest.core.passes import add_expectations
from factored_astar.loglinear.corpus import Example, ForestCorpus
from factored_astar.loglinear.model import Model
from factored_astar.loglinear.ranges import largest_magnitudes

SIGMA_PER_UNIT = 7.0  # the paper's prior, in units of a feature's largest value
_SMALLEST_SIGMA = 1e-100  # its square is still a number


def fit_conditional(
    examples: Iterable[Example],
    *,
    sigma: ArrayLike | None = None,
    initial: ArrayLike | None = None,
    max_iterations: int = 500,
    callback: Callable[[Model, float], None] | None = None,
    progress: bool = False,
) -> Model:
    """Maximise Σ log P(gold | sentence) - Σ weight² / 2σ² with L-BFGS.

    Args:
        examples: all are held in memory, and none is copied.
        sigma: the Gaussian prior's standard deviation: one number, or one for each feature, or
            `math.inf` for no prior. The default is the paper's: 7 times the feature's largest
            value in any training parse. Finding that takes a pass for every 16 features of a
            forest, so give a number for large forests with many features.
        initial: the weights to start from, zeros by default. Vectors run over the forests'
            columns, or over their feature names in sorted order.
        max_iterations: stop after so many, even short of convergence.
        callback: called after each iteration with the model and the loss, the negated objective.
            It may raise `StopIteration` to end the training.
        progress: show a progress bar on a terminal.
    """
    corpus = ForestCorpus(examples)
    precision = prior_precision(corpus, sigma)
    start = Model(_per_feature(0.0 if initial is None else initial, corpus, "initial")).weights
    if not corpus.feature_count or max_iterations < 1:
        return Model(start, corpus.feature_names)

    with progress_bar("training", None, "iterations", show=progress) as bar:

        def report(intermediate_result: dict) -> None:  # scipy looks for this argument's name
            bar.update()
            if callback:
                model = Model(intermediate_result["x"], corpus.feature_names)
                callback(model, float(intermediate_result["fun"]))

        result = minimize(
            loss_and_gradient,
            start,
            args=(corpus, precision),
            jac=True,
            method="L-BFGS-B",
            callback=report,
            options={"maxiter": max_iterations},
        )
    return Model(result.x, corpus.feature_names)


def prior_precision(corpus: ForestCorpus, sigma: ArrayLike | None) -> np.ndarray:
    """[features] 1 / σ²."""
    if sigma is not None and not (np.asarray(sigma) > 0).all():
        raise InputError("sigma must be positive")
    if sigma is None:
        sigma = SIGMA_PER_UNIT * largest_magnitudes(corpus)
    return np.maximum(_per_feature(sigma, corpus, "sigma"), _SMALLEST_SIGMA) ** -2.0


def loss_and_gradient(
    weights: np.ndarray, corpus: ForestCorpus, precision: np.ndarray
) -> tuple[float, np.ndarray]:
    """The negation of the paper's objective (9), and its gradient (6) with the prior's."""
    gradient = precision * weights
    loss = float(gradient @ weights) / 2
    for parses, gold in corpus.sentences:
        loss += add_expectations(*parses, weights, 1.0, gradient)
        loss -= add_expectations(*gold, weights, -1.0, gradient)
    return loss, gradient


def _per_feature(values: ArrayLike, corpus: ForestCorpus, what: str) -> np.ndarray:
    array = np.asarray(values, np.float64)
    if array.shape not in ((), (corpus.feature_count,)):
        raise InputError(f"{what} has {array.size} values for {corpus.feature_count} features")
    return np.full(corpus.feature_count, array)
