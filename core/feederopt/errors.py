"""The errors that users see, and the wording that their messages share."""

import difflib
import re
from collections.abc import Iterable, Sequence
from pathlib import PurePath


class FeederoptError(Exception):
    """A failure whose message says all that is needed, so it is shown without a traceback."""


class InputError(FeederoptError, ValueError):
    """A network, study, plan or option that cannot be used as it is."""


class DivergenceError(InputError):
    """The power flow of a given network or plan has no solution."""


class PluginError(FeederoptError):
    """A plugin that cannot be loaded, or that breaks its contract."""


def listed(names: Iterable[object], most: int = 12) -> str:
    """Join names with commas, counting those beyond `most`."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def suggestion(given: str, choices: Iterable[str], most: int = 30) -> str:
    """A sentence that offers the nearest of `choices`, or else lists them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    bare = _bare(given)
    near = [choice for choice in by_lower_case if _bare(choice) == bare]
    near = near or difflib.get_close_matches(given.lower(), by_lower_case, n=1, cutoff=0.7)
    if near:
        return f"Did you mean '{by_lower_case[near[0]]}'?"
    if not by_lower_case:
        return "There are none to choose from."
    return f"Choose from: {listed(by_lower_case.values(), most)}."


def _bare(name: str) -> str:
    """Without case, punctuation or leading zeros, so that L1 finds L-01."""
    return re.sub(r"[\W_]|(?<!\d)0+(?=\d)", "", name.lower())


def refuse(subject: object, faults: Sequence[str], most: int = 25) -> None:
    """Raise one InputError with all of `faults`, if there are any."""
    if len(faults) == 1:
        name = PurePath(str(subject)).name
        names_it = faults[0].startswith((f"{name},", f"{name}:"))
        raise InputError(f"{subject}{faults[0][len(name) :] if names_it else ': ' + faults[0]}")
    if faults:
        lines = [f"  - {fault}" for fault in faults[:most]]
        if len(faults) > most:
            lines.append(f"  and {len(faults) - most} more")
        raise InputError("\n".join([f"{subject} has {len(faults)} faults:", *lines]))
