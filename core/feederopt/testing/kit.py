"""Choosing and running the checks that apply to a plugin."""

import copy
import inspect
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from feederopt import registry
from feederopt.errors import InputError, suggestion
from feederopt.search.algorithm import Algorithm
from feederopt.search.handler import ConstraintHandler
from feederopt.search.lookup import get_algorithm, get_constraint_handler, parse_spec
from feederopt.testing import algorithm_checks, handler_checks
from feederopt.testing.probes import NotApplicable


class CheckResult(NamedTuple):
    name: str
    status: Literal["passed", "failed", "skipped"]
    detail: str = ""


@dataclass(frozen=True)
class Check:
    """One named check of one plugin."""

    plugin: Any
    function: Callable[[Any], None]

    @property
    def name(self) -> str:
        return self.function.__name__

    def __repr__(self) -> str:
        return f"{self.plugin.name}-{self.name}"

    def __call__(self) -> None:
        """Under pytest: raise if the check fails, and skip if it does not apply."""
        try:
            self._attempt()
        except NotApplicable as reason:
            import pytest

            pytest.skip(str(reason))

    def run(self) -> CheckResult:
        """Never raises."""
        try:
            self._attempt()
        except NotApplicable as reason:
            return CheckResult(self.name, "skipped", str(reason))
        except Exception as error:
            return CheckResult(self.name, "failed", self._described(error))
        return CheckResult(self.name, "passed")

    def _attempt(self) -> None:
        if reason := getattr(self.plugin, "known_failures", {}).get(self.name):
            raise NotApplicable(f"a known failure: {reason}")
        self.function(copy.deepcopy(self.plugin))

    def _described(self, error: Exception) -> str:
        text = str(error) if type(error) is AssertionError else f"{type(error).__name__}: {error}"
        own_file = getattr(inspect.getmodule(type(self.plugin)), "__file__", None)
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == own_file]
        return text + "".join(f" ({Path(f.filename).name}, line {f.lineno})" for f in frames[-1:])


def checks_for(plugin: Any) -> list[Check]:
    """The checks of an algorithm or constraint handler: an object, a class or a registered name."""
    if isinstance(plugin, str):
        plugin = _by_name(plugin)
    plugin = plugin() if isinstance(plugin, type) else plugin
    if isinstance(plugin, Algorithm):
        return [Check(plugin, function) for function in algorithm_checks.CHECKS]
    if isinstance(plugin, ConstraintHandler):
        return [Check(plugin, function) for function in handler_checks.CHECKS]
    raise InputError(f"Expected a feederopt.Algorithm or ConstraintHandler, not {plugin!r}.")


def parametrize_with_checks(*plugins: Any) -> Any:
    """A pytest decorator that passes each check as `check`, for the test to call."""
    import pytest

    checks = [check for plugin in plugins for check in checks_for(plugin)]
    return pytest.mark.parametrize("check", checks, ids=repr)


def _by_name(spec: str) -> Any:
    name, _ = parse_spec(spec)
    algorithms, handlers = registry.names("algorithms"), registry.names("constraints")
    if name not in algorithms + handlers:
        raise InputError(
            f"No algorithm or constraint handler '{name}' is installed; a new one needs "
            f"pip install -e FOLDER first. {suggestion(name, algorithms + handlers)}"
        )
    return get_algorithm(spec) if name in algorithms else get_constraint_handler(spec)
