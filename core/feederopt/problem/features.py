"""What a problem holds, and who may be given it.

Code that looks inside a problem would go wrong, silently, on a kind of decision that was invented
after it was written. So it names the features that it supports, and is never given another.
"""

from collections.abc import Collection, Set
from typing import Literal, TypeAlias

from feederopt.errors import PluginError

SPARES = "spares"
"""The feature of a problem whose vectors have genes for its spares. A control's is its name."""

RESTORATION = "restoration"
"""The feature of a problem whose plans may leave load without supply, after an outage."""

FIRST_FEATURES = frozenset({"switching", "generators", "capacitors"})
"""What `feederopt.kernels` models, and what a plugin that does not say is taken to support.

This never grows.
"""

BUILT_IN_FEATURES = FIRST_FEATURES | {SPARES, RESTORATION}
"""All that a study can give a problem. Any other feature is a subclass's own."""

Supported: TypeAlias = Set[str] | Literal["all"]


def unsupported(features: Set[str], supports: Supported, takes_spares: bool) -> list[str]:
    """Those of a problem's features that a plugin has not declared, in order."""
    if supports == "all":
        return []
    # A single name is a likely slip, and would be read as a set of letters.
    declared = {supports} if isinstance(supports, str) else set(supports)
    if takes_spares:
        declared.add(SPARES)
    return sorted(set(features) - declared)


def own_features(owner: type, names: object) -> frozenset[str]:
    """The names that a subclass adds. The built-in ones follow from the study alone."""
    if isinstance(names, str):
        names = [names]
    if not (isinstance(names, Collection) and all(isinstance(name, str) for name in names)):
        raise PluginError(
            f"{owner.__name__}.features should be a set of names, such as {{'storage'}}. Keep "
            "data of your own under another name."
        )
    return frozenset(names) - BUILT_IN_FEATURES
