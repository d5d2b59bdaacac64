import numpy as np
from pydantic import Field

import feederopt as fo
from feederopt.testing import checks_for


class Shrinking(fo.Algorithm):
    """Each candidate tries a step towards the leader, with noise that dies away."""

    class Parameters(fo.Algorithm.Parameters):
        noise: float = Field(default=0.3, gt=0, description="at the start, as a share of the box")

    def propose(self) -> fo.Array:
        x = self.population.x
        pull = self.rng.random(x.shape) * (self.leader.x - x)
        spread = self.params.noise * (1 - self.progress) ** 2 * (self.upper - self.lower)
        return x + np.where(
            self.rng.random(x.shape) < 0.5, pull, self.rng.normal(size=x.shape) * spread
        )


if __name__ == "__main__":
    assert all(check.run().status != "failed" for check in checks_for(Shrinking))
    result = fo.solve("ieee33", Shrinking(noise=0.2), budget=10_000)
    print(result.objective, result.plan.open)
