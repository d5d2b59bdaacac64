"""Whole runs: solving, evaluating, cross-checking, and their results."""
