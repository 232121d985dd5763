"""Fitting a network by stochastic gradient descent, whatever its loss. Start reading at `fit`."""

__all__: list[str] = []
