"""Online optimisation, for models with too many features or sentences for a batch optimiser."""

import numpy as np

from factored_astar._kernels.jit import kernel

_MOMENTUM = 0.9
_VARIANCE_DECAY = 0.98
_WARM_UP = 0.03


class Adam:
    """Adam with decoupled weight decay (Kingma and Ba 2015; Loshchilov and Hutter 2019).

    It minimises, and updates the contiguous array `weights` in place.
    """

    def __init__(self, weights: np.ndarray, decay: float = 0.0) -> None:
        self._weights = weights
        self._decay = decay
        self.mean = np.zeros_like(weights)
        self.variance = np.zeros_like(weights)
        self.steps = 0

    def step(self, gradient: np.ndarray, rate: float, rows: np.ndarray | None = None) -> None:
        """Take one step. With distinct `rows`, `gradient` is theirs and only they change."""
        self.steps += 1
        unbias = (1 - _VARIANCE_DECAY**self.steps) ** 0.5 / (1 - _MOMENTUM**self.steps)
        if rows is None:
            rows, shape = np.zeros(1, np.int64), (1, -1)
        else:
            shape = (len(self._weights), -1)
        real = self._weights.dtype.type
        _update(
            self._weights.reshape(shape),
            self.mean.reshape(shape),
            self.variance.reshape(shape),
            rows,
            gradient.reshape(-1),
            real(rate * unbias),
            real(1 - rate * self._decay),
        )


def scheduled_rate(peak: float, progress: float) -> float:
    """A learning rate that climbs to `peak` and falls to zero as `progress` goes from 0 to 1."""
    return peak * min(progress / _WARM_UP, (1 - progress) / (1 - _WARM_UP))


@kernel
def _update(
    weights: np.ndarray,
    means: np.ndarray,
    variances: np.ndarray,
    rows: np.ndarray,
    gradients: np.ndarray,
    rate: float,
    shrink: float,
) -> None:
    width = weights.shape[1]
    mean_step, variance_step = np.float32(1 - _MOMENTUM), np.float32(1 - _VARIANCE_DECAY)
    # Keeps the averages of an idle weight out of the slow subnormal range.
    tiny = np.float32(1e-14)
    for index, row in enumerate(rows):
        weight, mean, variance = weights[row], means[row], variances[row]
        gradient = gradients[index * width : (index + 1) * width]
        for k in range(width):
            own = gradient[k] + tiny
            mean[k] += mean_step * (own - mean[k])
            variance[k] += variance_step * (own * own - variance[k])
            weight[k] = shrink * weight[k] - rate * mean[k] / (
                np.sqrt(variance[k]) + np.float32(1e-8)
            )
