"""How supply is restored after outages."""

from typing import Literal

from pydantic import Field, PositiveFloat

from feederopt.settings import Name, Settings


class Restoration(Settings):
    """What an outage takes out, and which restoration is the best.

    Example:
        >>> import feederopt as fo
        >>> hospital = fo.Restoration(priority={25: 10})
        >>> problem = fo.FeederProblem("ieee33", switching={"outages": 2}, restoration=hospital)
        >>> "25" in fo.solve(problem, cross_check=False).periods[0].dead_buses
        False
    """

    priority: dict[Name, PositiveFloat] = Field(default_factory=dict)
    """By bus: what a kW lost there counts. It is 1 at every bus that is not named."""
    isolate: Literal["branch", "section"] = "branch"
    """Whether a fault takes out its branch alone, or all between the nearest movable switches."""
    shed: bool = True
    """If not, a plan supplies all the load that switching can reach, whatever the limits."""
    fewest_operations: bool | None = None
    """Whether fewer operations go before less loss. By default so, if no objective is named."""
