"""Records in and out, in order, on any number of processes: for any function of a sentence."""

__all__: list[str] = []
