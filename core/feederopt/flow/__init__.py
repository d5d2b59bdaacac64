"""Spanning trees, the compiled sweep, and its cross-check against pandapower."""
