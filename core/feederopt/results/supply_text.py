"""What a restoration achieves, in words."""

from feederopt.errors import join_names
from feederopt.results.records import ResultData
from feederopt.results.restoration_records import NO_PATH, Obstacle
from feederopt.text import counted

_MOST_BUSES = 12


def obstacle_text(obstacle: Obstacle | None) -> str:
    """A phrase such as "low voltage at 18 (0.8970 < 0.9)", with the figure at the next load."""
    if obstacle is None:
        return ""
    text = limit_text(obstacle.limit, obstacle.element)
    if obstacle.value is None or obstacle.allowed is None:
        return text
    if obstacle.limit == "loading":
        return f"{text} ({obstacle.value:.1%} > {obstacle.allowed:.1%})"
    side = "<" if obstacle.limit == "v_min" else ">"
    return f"{text} ({obstacle.value:.4f} {side} {round(obstacle.allowed, 4):g})"


def limit_text(limit: str, element: str | None) -> str:
    texts = {
        NO_PATH: "no path to a source",
        "v_min": f"low voltage at {element}",
        "v_max": f"high voltage at {element}",
        "loading": f"loading of {element}",
        "collapse": "voltage collapse",
        "max_operations": "the cap on operations",
        "other": "no limit of the network",
    }
    return texts.get(limit, limit)


def unserved_kw(result: ResultData) -> float:
    """In the worst period."""
    return max(period.unserved_kw for period in result.periods)


def supply_verdict(result: ResultData) -> str:
    if unserved_kw(result) == 0:
        return "All load is supplied"
    when = " in the worst period" if len(result.periods) > 1 else ""
    return f"{unserved_kw(result):,.1f} kW unserved{when}"


def supply_detail(result: ResultData) -> str:
    """The dead buses, what limits the restoration, and whether it is proven."""
    sentences = []
    dead = max(result.periods, key=lambda period: period.unserved_kw).dead_buses
    if dead:
        count = counted(len(dead), "bus is", "buses are")
        sentences.append(f"{count} dead: {join_names(dead, _MOST_BUSES)}.")
    restoration = result.restoration
    if restoration is None:
        return " ".join(sentences)
    if restoration.obstacle:
        sentences.append(f"The next load is held back by: {obstacle_text(restoration.obstacle)}.")
    if restoration.is_proven:
        sentences.append("No plan loses less, or as little with fewer operations.")
    elif result.algorithm and unserved_kw(result) and restoration.obstacle != _BEYOND_REACH:
        sentences.append("A plan that loses less has not been ruled out.")
    return " ".join(sentences)


_BEYOND_REACH = Obstacle(limit=NO_PATH, element=None)
