"""What a result says of an outage, as plain data."""

from typing import Literal

from feederopt.settings import Settings

NO_PATH: Literal["no_path"] = "no_path"


class Obstacle(Settings):
    """What keeps a restoration from supplying more."""

    limit: str
    """It is "no_path" if no switching reaches the load. Else it is what the next load would break:
    "v_min", "v_max", "loading", "collapse" or "max_operations"; or "other" if none of those."""
    element: str | None
    """The bus or the branch at which it would be broken."""
    value: float | None = None
    """The voltage in p.u., or the loading as a share of the rating, that it would reach there."""
    allowed: float | None = None
    """The limit that a restoration keeps to there, in the same unit."""


class Restored(Settings):
    """How far supply is restored after the study's outages."""

    obstacle: Obstacle | None
    """None if no load is lost."""
    is_proven: bool
    """Whether the search has shown that no plan loses less, or as little with fewer operations."""
    isolating: tuple[str, ...] = ()
    """The branches that are out and the switches that are opened, if a whole section is taken out.
    They are not among the plan's operations."""
