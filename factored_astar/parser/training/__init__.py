"""Estimating models from treebanks."""
