"""Draw both objectives on generated towns. The README's picture is made by

python examples/objectives.py docs/objectives.png
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

import kc_cli

rng = np.random.RandomState(0)  # its numbers are the same in every version of NumPy
valleys = 10 * rng.rand(12, 2)
towns = valleys[rng.randint(12, size=900)] + rng.triangular(-1.7, 0, 1.7, (900, 2))

figure = Figure(figsize=(9, 4.3), layout="compressed")
panels = figure.subplots(1, 2, sharex=True, sharey=True)
for axes, objective in zip(panels, ("spread", "cover"), strict=True):
    chosen = kc_cli.select(towns, 6, metric="euclidean", objective=objective)
    axes.scatter(*towns.T, s=6, c=chosen.coverage.nearest, cmap="tab10", vmax=9, linewidths=0)
    axes.scatter(*towns[chosen.centers].T, s=40, c="black")
    for center in towns[chosen.centers]:
        axes.add_patch(Circle(center, chosen.radius, fill=False, color="grey", linewidth=0.7))
    proof = ", proved optimal" if chosen.optimal else ""
    axes.set(title=f"{objective}: radius {chosen.radius:.2f}{proof}", aspect="equal")
    axes.set_axis_off()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "objectives.png", dpi=100)
