"""A conformance kit for plugins. `feederopt.testing.strategies` has the Hypothesis strategies."""

from feederopt.testing.kit import Check, CheckResult, checks_for, parametrize_with_checks

__all__ = ["Check", "CheckResult", "checks_for", "parametrize_with_checks"]
