from matplotlib import pyplot

import feederopt as fo

result = fo.solve(fo.load_study("ieee33", {"generators.count": 3}))
figure, (upper, lower) = pyplot.subplots(2, figsize=(9, 5.4), layout="constrained")
fo.plot_network(result, upper, before=True).set_title(
    f"Before: {result.base.objective:.1f} kW lost"
)
fo.plot_network(result, lower).set_title(f"After: {result.objective:.1f} kW")
figure.savefig("ieee33.png", dpi=130)
