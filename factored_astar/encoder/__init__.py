"""The small learnt encoder that gives the log-linear projections their span features."""

__all__: list[str] = []
