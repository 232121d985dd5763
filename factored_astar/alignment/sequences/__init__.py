"""Sequence records, alphabets and substitution matrices."""
