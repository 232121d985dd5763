"""What every A* search here shares: the agenda, the hash table and fixed-point scores."""

__all__: list[str] = []
