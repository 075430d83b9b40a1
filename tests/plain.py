"""The paper's pseudocode, line by line in NumPy, sharing no code with kc.

`query(v, s)` is one sample and `exact(v, s)` the true distance. `random` supplies `uniform()`,
`beta(a, b)` and `normal()`. Each function returns the centers and the queries that it made.
"""

import math
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import rel_entr


def greedy(distances, k, first=0):
    centers = [first]
    while len(centers) < k:
        nearest = distances[:, centers].min(axis=1)
        nearest[centers] = -1
        centers.append(int(nearest.argmax()))
    return centers


def bernoulli_kl(p, q):
    return rel_entr(p, q) + rel_entr(1 - p, 1 - q)


def tuned_interval(n, delta, c_alpha):
    def interval(mean, t):
        alpha = math.sqrt(c_alpha * math.log(1 + (1 + math.log(t)) * n**2 / delta) / t)
        return mean - alpha, mean + alpha

    return interval


def lil_interval(n, delta):
    def interval(mean, t):
        beta = 2 * math.log(125 * math.log(1.12 * t) / (delta / n**2))
        return mean - math.sqrt(2 * beta / t), mean + math.sqrt(2 * beta / t)

    return interval


@cache  # binary answers give the same means again and again
def kl_root(mean, level):
    """The q under `mean` at divergence `level`, sought by its log since it can be tiny."""

    def excess(log_q):
        return bernoulli_kl(mean, math.exp(log_q)) - level

    return math.exp(brentq(excess, -690, math.log(mean), xtol=1e-14)) if excess(-690) > 0 else 0.0


def kl_interval(n, delta, variance=None, alpha=1.1, k1=12):
    def interval(mean, t):
        level = math.log(k1 * t**alpha / (delta / n**2)) / t
        if variance:
            return mean - math.sqrt(2 * variance * level), mean + math.sqrt(2 * variance * level)
        return kl_root(mean, level), 1 - kl_root(1 - mean, level)

    return interval


class Arms:
    def __init__(self, n, k, query, interval=None, z=0, random=None, variance=None, root=False):
        self.t, self.total, self.successes, self.d, self.L, self.U = np.zeros((6, n, k))
        self.is_exact = np.zeros((n, k), bool)
        self.centers, self.queries = [0], 0
        self.query, self.interval, self.root = query, interval, root
        self.z, self.random, self.variance = z, random, variance
        self.posteriors = None  # by arm, its mean and variance, if they are updated as printed

    def open_stage(self):
        self.p = len(self.centers)
        self.candidates = [v for v in range(len(self.t)) if v not in self.centers]
        for v in self.candidates:
            self.pull(v, self.p - 1)

    def pull(self, v, s):
        reward = self.query(v, self.centers[s])
        self.queries += 1
        self.t[v, s] += 1
        self.total[v, s] += reward
        self.d[v, s] = self.total[v, s] / self.t[v, s]
        if self.root:
            self.d[v, s] = math.sqrt(self.d[v, s])
        if self.z and not self.variance:
            self.successes[v, s] += self.random.uniform() < reward
        if self.posteriors is not None:
            mu, sigma2 = self.posteriors.get((v, s), (0, 0.5))
            a, b = 1 / sigma2, self.t[v, s] / self.variance
            self.posteriors[v, s] = (a * mu + b * self.d[v, s]) / (a + b), 1 / (a + b)
        if self.interval:
            self.L[v, s], self.U[v, s] = self.interval(self.d[v, s], self.t[v, s])

    def pull_or_cap(self, v, s, m, exact):
        if m is None or self.t[v, s] < m:
            self.pull(v, s)
        else:
            value = exact(v, self.centers[s]) ** (0.5 if self.root else 1)
            self.d[v, s] = self.L[v, s] = self.U[v, s] = value
            self.is_exact[v, s] = True
            self.queries += m

    def to_centers(self, values):
        nearest = values[:, : self.p].min(axis=1)
        nearest[self.centers] = -np.inf
        return nearest

    def choose_center(self, v):
        live = [s for s in range(self.p) if not self.is_exact[v, s]]
        if self.p > 1 and self.z and self.random.uniform() < self.z:
            return min(live, key=lambda s: self.posterior_draw(v, s))
        return min(live, key=lambda s: self.L[v, s])

    def posterior_draw(self, v, s):
        if not self.variance:
            wins = self.successes[v, s]
            return self.random.beta(1 + wins, 1 + self.t[v, s] - wins)
        if self.posteriors is not None:
            mu, sigma2 = self.posteriors[v, s]
            return mu + math.sqrt(sigma2) * self.random.normal()
        precision = 1 / 0.5 + self.t[v, s] / self.variance
        mean = self.total[v, s] / self.variance / precision
        return mean + self.random.normal() / math.sqrt(precision)


def separated(lower, upper):
    """v^L if it passes the stopping rule, or else None."""
    v = int(lower.argmax())
    own, upper[v] = upper[v], -np.inf
    passes = lower[v] > upper.max()
    upper[v] = own
    return v if passes else None


def ds(arms, k, m, exact):
    """Algorithm 1, and with z > 0 Algorithm 2. Only the pulled point's bounds are recomputed."""
    while len(arms.centers) < k:
        arms.open_stage()
        lower, upper = arms.to_centers(arms.L), arms.to_centers(arms.U)
        while (winner := separated(lower, upper)) is None:
            v = int(upper.argmax())
            arms.pull_or_cap(v, arms.choose_center(v), m, exact)
            lower[v], upper[v] = arms.L[v, : arms.p].min(), arms.U[v, : arms.p].min()
        arms.centers.append(winner)
    return arms.centers, arms.queries


def ns_ts(arms, k):
    """Algorithm 3."""
    while len(arms.centers) < k:
        arms.open_stage()
        while (winner := separated(arms.to_centers(arms.L), arms.to_centers(arms.U))) is None:
            v1, upper = int(arms.to_centers(arms.d).argmax()), arms.to_centers(arms.U)
            upper[v1] = -np.inf
            for v in (v1, int(upper.argmax())):
                arms.pull(v, arms.choose_center(v))
        arms.centers.append(winner)
    return arms.centers, arms.queries


def random_sampling(arms, k, rng, m=None, exact=None):
    """One uniform pull at a time."""
    while len(arms.centers) < k:
        arms.open_stage()
        lower, upper = arms.to_centers(arms.L), arms.to_centers(arms.U)
        while (winner := separated(lower, upper)) is None:
            v, s = divmod(int(rng.integers(len(arms.candidates) * arms.p)), arms.p)
            v = arms.candidates[v]
            if not arms.is_exact[v, s]:
                arms.pull_or_cap(v, s, m, exact)
                lower[v], upper[v] = arms.L[v, : arms.p].min(), arms.U[v, : arms.p].min()
        arms.centers.append(winner)
    return arms.centers, arms.queries


def chernoff(arms):
    """Z(t): max over i, min over i', max over j', min over j."""
    d, t = (values[arms.candidates, : arms.p] for values in (arms.d, arms.t))
    a, ta, b, tb = (
        d[:, None, None, :],
        t[:, None, None, :],
        d[None, :, :, None],
        t[None, :, :, None],
    )
    rho = (ta * a + tb * b) / (ta + tb)
    if arms.variance:
        z = (ta * (a - rho) ** 2 + tb * (b - rho) ** 2) / (2 * arms.variance)
    else:
        z = ta * bernoulli_kl(a, rho) + tb * bernoulli_kl(b, rho)
    pairs = (z * np.sign(a - b)).min(axis=3).max(axis=2)
    np.fill_diagonal(pairs, np.inf)
    return pairs.min(axis=1).max()


def ns_tands(arms, k, delta, solve_weights, recompute_every=100, printed=False):
    """Algorithm 4, tracking as printed or by the largest weight / pulls."""
    n = len(arms.t)
    while len(arms.centers) < k:
        arms.open_stage()
        p, solved_at = arms.p, -math.inf
        while chernoff(arms) <= math.log(arms.queries / (delta / n**2)):
            pulls = arms.t[arms.candidates, :p]
            if pulls.min() < math.sqrt(arms.queries) - n * k / 2:
                row, s = np.unravel_index(pulls.argmin(), pulls.shape)
                arms.pull(arms.candidates[row], s)
                continue
            if arms.queries >= solved_at + recompute_every:
                leader, solved_at = int(arms.to_centers(arms.d).argmax()), arms.queries
                tracked = [(leader, s) for s in range(p)]
                tracked += [(v, arms.d[v, :p].argmin()) for v in arms.candidates if v != leader]
                means = np.array([arms.d[arm] for arm in tracked])
                weights = solve_weights(means[:p], means[p:])
            if printed:
                omega = dict(zip(tracked, weights / sum(weights), strict=True))
                every_arm = [*tracked, *((v, s) for v in arms.candidates for s in range(p))]
                t = arms.queries
                arms.pull(*max(every_arm, key=lambda arm: omega.get(arm, 0) * t - arms.t[arm]))
            else:
                arms.pull(*tracked[np.argmax(weights / [arms.t[arm] for arm in tracked])])
        arms.centers.append(int(arms.to_centers(arms.d).argmax()))
    return arms.centers, arms.queries
