"""The base classes of algorithms and constraint handlers, and their budgets."""
