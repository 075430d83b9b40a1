"""Sites, weights and outliers by one integer program on the whole matrix, for small problems."""

from bisect import bisect_left

import numpy as np

from kc_cli.algorithms.base import Outcome, Radius, Task
from kc_cli.algorithms.cover.demand import Demand, service
from kc_cli.oracles.base import Oracle


def solve(oracle: Oracle, task: Task) -> Outcome:
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_matrix, hstack, identity

    n, m, demand = oracle.n, oracle.site_count, Demand.of(task, oracle.n)
    matrix = np.column_stack([oracle.exact_column(np.arange(n), site) for site in range(m)])
    is_site = np.arange(m + n) < m

    def best(k: int, radius: float) -> list[int]:
        covers = LinearConstraint(hstack([csr_matrix(matrix <= radius), identity(n)]), lb=1)
        result = milp(
            np.append(np.zeros(m), demand.units / max(demand.total / 1e6, 1)),
            constraints=[covers, LinearConstraint(is_site, k, k)],
            integrality=is_site,
            bounds=Bounds(np.isin(np.arange(m + n), task.keep), 1),
            options={"mip_rel_gap": 0},
        )
        return list(dict.fromkeys([*task.keep, *np.flatnonzero(result.x[:m] > 0.5).tolist()]))

    def reaches(k: int, radius: float) -> bool:
        return demand.radius(matrix[:, best(k, radius)].min(axis=1)) <= radius

    k, radius, fewest = task.k, task.radius, None
    if not task.most and radius is not None and reaches(k, radius):
        goal, least = radius, max(len(task.keep), 1)
        k = fewest = bisect_left(range(k), True, least, key=lambda count: reaches(count, goal))
    if not task.most or radius is None:
        radii = np.unique(np.append(0, matrix[np.isfinite(matrix)])).tolist()
        if not reaches(k, radii[-1]):
            return Outcome(task.filled_to(k), [], True, Radius(np.inf, least_possible=np.inf))
        radius = radii[bisect_left(radii, True, key=lambda value: reaches(k, value))]
    centers = best(k, radius)
    served = service(matrix[:, centers].min(axis=1), task)
    return Outcome(
        centers,
        [],
        True,
        Radius(exact=served.radius, least_possible=None if task.most else served.radius),
        fewest,
        covered=served.covered,
        covered_upper_bound=served.covered if task.most else None,
        mean_distance=served.mean_distance,
    )
