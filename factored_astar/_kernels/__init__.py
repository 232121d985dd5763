"""What compiled code is built from: the compiler and its cache, vectors, a heap, a hash table."""

__all__: list[str] = []
