"""Log-linear projections over an encoder: the `loglinear` estimator."""

__all__: list[str] = []
