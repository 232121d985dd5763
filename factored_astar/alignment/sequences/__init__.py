"""Sequences and what their letters mean."""
