"""Fill numba's cache with the kernels that the tests use, by solving a small feeder."""

import feederopt as fo

fo.solve("civanlar16", budget=200, prove="exhaustive", cross_check=False)
# An objective other than loss takes the default solver's other path.
fo.solve(fo.FeederProblem("civanlar16", objective="vsi"), budget=200, cross_check=False)
fo.contingency("ieee33", [2], budget=2000, cross_check=False)
fo.hosting("civanlar16", cross_check=False)
