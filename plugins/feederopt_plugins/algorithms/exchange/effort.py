"""How much searching a problem deserves. It depends on size alone, never on the clock."""

from feederopt.kernels import NO_GENE, Model

_ROUND_PER_DECISION = 400
_ROUNDS = 24
_LEAST_ROUNDS = 2


def decisions(model: Model, trees: int | None = None) -> int:
    """A count of what is decided, in which a site weighs as much as two ties."""
    trees = model.tree_count if trees is None else min(trees, model.tree_count)
    unit = model.fleet.unit
    sizes = (unit["size_gene"] != NO_GENE) & (unit["site_gene"] == NO_GENE)
    sites = unit["site_gene"] != NO_GENE
    return max(int(trees * model.ties.shape[1] + 2 * sites.sum() + sizes.sum()), 1)


def round_evaluations(model: Model) -> int:
    """The length of one annealing run from hot to cold."""
    return _ROUND_PER_DECISION * decisions(model)


def work_per_evaluation(model: Model) -> float:
    """What one evaluation costs, roughly in microseconds on a desktop processor."""
    grid, buses = model.grid, len(model.grid.bus)
    sources = grid.bus[grid.sources]
    feeders = max(int((sources["end_arc"] - sources["first_arc"]).sum()), 1)
    touched = min(buses, 2 * buses / feeders)
    unit = model.fleet.unit
    variables = len(unit) + (unit["power_factor_gene"] != NO_GENE).sum()
    per_period = 1 + 0.05 * touched + (0.02 * touched + 0.5 * variables) * (variables > 0)
    per_period += 0.15 * max(touched - 140, 0)  # beyond the fastest cache
    return float((per_period + 0.03 * variables**2) * len(model.hours))


def default_evaluations(model: Model, is_batched: bool) -> int:
    """Many rounds where they are cheap, and a few seconds' worth where they are not."""
    one_round, work = round_evaluations(model), work_per_evaluation(model)
    if is_batched:  # whole flows, and Python between them; its walkers need more steps too
        work += 5 + 0.1 * model.demand_kva.size
    microseconds = max(3e6 if len(model.fleet.unit) else 2e6, 1.5e3 * len(model.grid.bus))
    affordable = microseconds * (2 if is_batched else 1) / work
    return int(max(min(_ROUNDS * one_round, affordable), _LEAST_ROUNDS * one_round))
