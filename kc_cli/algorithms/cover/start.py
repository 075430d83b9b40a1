"""The first centers: greedy's where greedy applies, and otherwise the like of it."""

import numpy as np

from kc_cli.algorithms.base import Task
from kc_cli.algorithms.cover.demand import Demand
from kc_cli.algorithms.cover.nearby import Finder, is_free
from kc_cli.algorithms.cover.neighbors import lower_to
from kc_cli.algorithms.exact.traversal import traverse
from kc_cli.oracles.exact import ExactOracle


class Start:
    """`centers` are there to be had even if the budget or Ctrl-C cuts `find` short."""

    def __init__(self, finder: Finder, task: Task, demand: Demand) -> None:
        self._finder, self._task, self._demand = finder, task, demand
        self.centers = list(task.start)

    def find(self) -> np.ndarray:
        """Return each item's distance to the centers."""
        oracle, task = self._finder.oracle, self._task
        if not (is_free(oracle) and oracle.is_symmetric and task.counts_every_item):
            return self._serve_the_worst()
        assert isinstance(oracle, ExactOracle)
        greedy = traverse(oracle.instance, task.k, task.start, task.radius)
        oracle.count(greedy.evaluated)
        self.centers = greedy.centers
        return greedy.coverage().distances

    def _serve_the_worst(self) -> np.ndarray:
        """Open the site that is nearest to the item that decides the radius, again and again."""
        task, oracle = self._task, self._finder.oracle
        distances = np.full(oracle.n, np.inf)
        is_open = np.zeros(oracle.site_count, np.bool_)
        horizon = task.radius if task.most and task.radius is not None else np.inf
        new = self.centers
        while True:
            near = self._finder.items_near(np.array(new), horizon)
            lower_to(distances, near.members, near.distances)
            is_open[new] = True
            if task.most:
                item = int((self._demand.units * (distances > horizon)).argmax())
            else:
                item = self._demand.deciding_item(distances) or 0
                horizon = max(self._demand.radius(distances), task.radius or 0)
                if horizon == task.radius:
                    return distances
            if len(self.centers) == task.k:
                return distances
            new = [self._nearest_site(item, horizon, is_open)]
            self.centers = self.centers + new

    def _nearest_site(self, item: int, horizon: float, is_open: np.ndarray) -> int:
        if self._finder.oracle.is_symmetric and not is_open[item]:
            return item
        _, sites, distances = self._finder.sites_near(np.array([item]), horizon)
        sites, distances = sites[~is_open[sites]], distances[~is_open[sites]]
        return int(sites[distances.argmin()] if len(sites) else is_open.argmin())
