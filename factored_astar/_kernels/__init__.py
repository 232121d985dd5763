"""Building blocks for compiled code: the compiler, its cache, vectors, a heap, a hash table."""

__all__: list[str] = []
