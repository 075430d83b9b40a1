"""One stage of greedy as a racing algorithm in batches, which can stop early with a best guess."""

from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.bandit.sample_means import pair_evidence
from kc_cli.algorithms.noisy.center_arms import CenterArms
from kc_cli.algorithms.noisy.mixture import arm_bound, new_mixture, rejects
from kc_cli.numerics.jit import kernel

# These affect only the cost.
_GROWTH = 0.1  # the share by which an arm's pulls grow in one round
_MIN_BATCH = 0.03  # of what the stage has spent
_NEAR = 3.0  # challengers whose priority is this close to the least are sampled in one round
_QUERIES_PER_WORKER = 3  # in one batch, at least
_MAX_LOST = 5  # an arm that has lost so many answers, and has had none, is given up
# With unknown noise, a race ends at this multiple of the evidence that a proof would need.
_UNKNOWN_NOISE_FACTOR = 3.0
_STANDARD_ERRORS = 2.0  # the half-width of an estimated interval


class LogRisks(NamedTuple):
    """The values of log(1 / risk) for one test of two arms, and for one confidence bound."""

    comparison: float
    interval: float


class BatchedRace:
    def __init__(
        self, center_arms: CenterArms, centers: list[int], epsilon: float, risks: LogRisks
    ) -> None:
        self._center_arms, self._centers = center_arms, list(centers)
        self._oracle = center_arms.oracle
        self._epsilon, self._risks = epsilon, risks
        self._start = self._oracle.queries
        self._arms = center_arms.gather(centers)
        self._mixture = new_mixture(self._oracle.variance)
        self._is_candidate = np.ones(self._oracle.n, np.bool_)
        self._is_candidate[centers] = False

    def run(self, until: int) -> tuple[int, bool]:
        """Race until the query count is `until`. Return the winner and whether it is settled."""
        is_racing, last_leader = self._is_candidate.copy(), -1
        unmeasured = np.flatnonzero(is_racing & ~self._arms["pulls"].any(axis=1))
        self._pull(self._unopened(unmeasured), until)
        while True:
            nearest = self._arms["estimate"].min(axis=1)
            contenders = np.flatnonzero(is_racing if self._epsilon == 0 else self._is_candidate)
            leader = int(contenders[np.nan_to_num(nearest[contenders], posinf=-np.inf).argmax()])
            if self._epsilon > 0 and leader != last_leader:  # a new leader must beat all again
                is_racing, last_leader = self._is_candidate.copy(), leader
            if self._center_arms.is_noise_known:
                settings = (self._epsilon, self._oracle.variance, self._risks.comparison)
                _eliminate(self._arms, leader, is_racing, self._mixture, *settings)
            challengers = np.flatnonzero(is_racing)
            challengers = challengers[challengers != leader]
            if not len(challengers):
                return leader, True
            indices, least_evidence = self._next_round(leader, challengers)
            is_clear = least_evidence > _UNKNOWN_NOISE_FACTOR * self._risks.comparison
            if is_clear and not self._center_arms.is_noise_known:
                return leader, True
            if not self._pull(indices, until):
                return self._best_guess(contenders), False

    def _pull(self, indices: np.ndarray, until: int) -> bool:
        indices = indices[: max(0, min(until - self._oracle.queries, self._oracle.remaining))]
        if len(indices):
            self._center_arms.pull(self._arms, self._centers, indices)
        return len(indices) > 0

    def _unopened(self, items: np.ndarray) -> np.ndarray:
        """Return the flat indices of these items' arms that have no answer and are not given up."""
        arms = self._arms[items]
        rows, columns = np.nonzero((arms["pulls"] == 0) & (arms["lost"] < _MAX_LOST))
        return items[rows] * len(self._centers) + columns

    def _next_round(self, leader: int, challengers: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the arms to sample, most urgent first, and the least evidence on a challenger."""
        arms, p = self._arms, len(self._centers)
        pulls, estimates = arms["pulls"], arms["estimate"]
        is_unknown = ~pulls[challengers].any(axis=1)
        if not pulls[leader].any() or is_unknown.all():
            return self._unopened(np.append(challengers, leader)), 0.0
        unknown, challengers = challengers[is_unknown], challengers[~is_unknown]
        variances = self._center_arms.variances(arms)
        errors = variances / np.maximum(pulls, 1)
        measured = np.flatnonzero(pulls[leader])
        closest = measured[estimates[leader, measured].argmin()]
        gaps = estimates[leader, closest] + self._epsilon - estimates[challengers]
        best = (gaps / np.sqrt(errors[leader, closest] + errors[challengers])).argmax(axis=1)
        # Test against each of the leader's arms. The weakest test is the one that has to pass.
        gaps = estimates[leader, measured] + self._epsilon - estimates[challengers, best][:, None]
        gap_errors = errors[leader, measured] + errors[challengers, best][:, None]
        evidence = gaps.clip(min=0) ** 2 / gap_errors / 2
        against, evidence = measured[evidence.argmin(axis=1)], evidence.min(axis=1)
        if self._center_arms.is_noise_known:
            # A few equal answers can overstate the evidence, and leave the winner unsampled.
            evidence = evidence.clip(max=self._risks.comparison)
        optimism = 2 * np.log(pulls[challengers].sum(axis=1, keepdims=True))
        columns = (estimates[challengers] - np.sqrt(optimism * errors[challengers])).argmin(axis=1)
        # The log brings back a winner that a few unlucky samples have made look weak.
        priority = evidence + np.log(pulls[challengers, columns])
        spent = self._oracle.queries - self._start
        least = max(1, _QUERIES_PER_WORKER * (self._oracle.width - 1), int(_MIN_BATCH * spent))
        due = np.argsort(priority, kind="stable")
        filling = np.searchsorted(np.cumsum(_growth(pulls[challengers, columns][due])), least) + 1
        due = due[: max(int(filling), int(np.sum(priority <= priority.min() + _NEAR)))]
        if len(unopened := self._unopened(np.concatenate([[leader], challengers[due], unknown]))):
            return unopened, 0.0
        # At the optimal weights, pulls^2 / variance of a leader's arm equals its challengers' sum.
        weights = pulls / errors
        shortfall = np.bincount(against, weights[challengers, columns], p) - weights[leader]
        due = due[shortfall[against[due]] <= 0]
        of_leader = leader * p + np.flatnonzero(shortfall > 0)
        indices = np.append(of_leader, challengers[due] * p + columns[due])
        counts = _growth(pulls.reshape(-1)[indices])
        repeats = np.count_nonzero(pulls > 1)
        enough = repeats >= min(_MAX_LOST * p, len(challengers))  # to have an idea of the noise
        return np.repeat(indices, counts * max(1, least // counts.sum())), evidence.min() * enough

    def _best_guess(self, contenders: np.ndarray) -> int:
        """Pick the best estimate less a standard error, since the highest is biased upward."""
        arms = self._arms
        errors = np.sqrt(self._center_arms.variances(arms) / np.maximum(arms["pulls"], 1))
        cautious = np.nan_to_num((arms["estimate"] - errors).min(axis=1), posinf=-np.inf)
        is_open = (arms["pulls"] + arms["lost"] > 0).all(axis=1) & arms["pulls"].any(axis=1)
        pool = contenders[is_open[contenders]] if is_open[contenders].any() else contenders
        return int(pool[cautious[pool].argmax()])

    def interval(self, item: int) -> tuple[float, float]:
        """Bound an item's distance to the centers. If the noise is unknown, this is an estimate."""
        box = self._arms[item]
        measured = box[box["pulls"] > 0]
        if not len(measured):
            return 0.0, np.inf
        if self._center_arms.is_noise_known:
            settings = (self._oracle.variance, self._risks.interval)
            low, high = (bounds_of(measured, up, self._mixture, *settings) for up in (0, 1))
        else:
            variances = self._center_arms.variances(self._arms)[item, box["pulls"] > 0]
            margins = _STANDARD_ERRORS * np.sqrt(variances / measured["pulls"])
            low, high = measured["estimate"] - margins, measured["estimate"] + margins
        return max(float(low.min()), 0.0) * (len(measured) == len(box)), max(float(high.min()), 0.0)

    def compare(self, item: int, radius: float, until: int) -> tuple[bool, bool]:
        """Return whether the item is within `radius` of a center, and whether that is sure."""
        while True:
            low, high = self.interval(item)
            if high + self._epsilon <= radius or low > max(radius - 2 * self._epsilon, 0):
                return high + self._epsilon <= radius, True
            box = self._arms[item]
            counts = _growth(box["pulls"])
            if not self._pull(np.repeat(item * len(box) + np.arange(len(box)), counts), until):
                return not box["estimate"].min() > radius or not box["pulls"].any(), False


def _growth(pulls: np.ndarray) -> np.ndarray:
    return 1 + (_GROWTH * pulls).astype(np.int64)


def bounds_of(
    arms: np.ndarray, is_upper: int, mixture: np.ndarray, variance: float, log_risk: float
) -> np.ndarray:
    """Return an anytime-valid bound on each arm's mean. Every arm must have an answer."""
    bounds = np.empty(len(arms))
    _fill_bounds(arms, is_upper, mixture, variance, log_risk, bounds)
    return bounds


@kernel
def _fill_bounds(
    arms: np.ndarray, up: int, mixture: np.ndarray, variance: float, risk: float, out: np.ndarray
) -> None:
    for index in range(len(arms)):
        out[index] = arm_bound(mixture, arms[index], up, variance, risk)


@kernel
def _eliminate(
    arms: np.ndarray,
    leader: int,
    is_racing: np.ndarray,
    mixture: np.ndarray,
    epsilon: float,
    variance: float,
    log_risk: float,
) -> None:
    """Drop each challenger that has an arm which tests lower than every arm of the leader."""
    leader_box, p = arms[leader], arms.shape[1]
    for j in range(p):
        if leader_box[j].pulls == 0:
            return
    for v in range(len(arms)):
        for i in range(p if is_racing[v] and v != leader else 0):
            arm = arms[v, i]
            is_beaten = arm.pulls > 0
            # A mixture of ratios is never above the greatest ratio, which is cheap to check first.
            for j in range(p):
                high = leader_box[j]
                is_beaten = is_beaten and pair_evidence(high, arm, variance, epsilon) >= log_risk
            for j in range(p):
                high = leader_box[j]
                is_beaten = is_beaten and rejects(mixture, high, arm, epsilon, variance, log_risk)
            if is_beaten:
                is_racing[v] = False
                break
