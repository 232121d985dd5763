"""Runs any function of a sentence over a stream of records, in order and in parallel."""

__all__: list[str] = []
