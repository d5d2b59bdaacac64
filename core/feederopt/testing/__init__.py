"""Tools for testing extensions of feederopt."""
