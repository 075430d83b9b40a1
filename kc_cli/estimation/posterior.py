"""The posterior of every distance, measured or not. It guides and estimates, but proves nothing."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kc_cli.estimation.answers import Answers
from kc_cli.estimation.embedding import ChainState, Embedding, fill_distances
from kc_cli.estimation.log_scale import LogScale
from kc_cli.estimation.pairing import Pairing
from kc_cli.estimation.variances import Spikes, VarianceModel, scale_evidence

DRAWS = 4  # posterior draws that are kept for each distance
SELF_DISTANCE = -1e6  # an item's distance to itself: below any other
_MAX_MEAN = -SELF_DISTANCE / 100
_SAMPLES = 16  # posterior samples per fit, one move apart
_FINAL_SAMPLES = 40
_BURN_IN = 25  # moves discarded at the first fit
_LATER_BURN_IN = 2  # moves discarded at each later fit
_FIXED_MOVES = 6  # the first moves, during which the curve and the variances stay fixed
_LEEWAY = 10  # moves that the fit may be behind the clock, since its start is the slowest part
_DEAD_MARGIN = 3.0  # how much farther than any measured pair a dead one counts as
_CHUNK = 16_384  # pairs computed at once, to stay within the CPU cache
_MAX_CACHED = 50_000_000  # numbers in the cached rows, and again in the cached columns

Cells = tuple[np.ndarray, np.ndarray]


class PosteriorVector(NamedTuple):
    """The posterior of one row or column of the distance matrix, in the model's units."""

    mean: np.ndarray
    std: np.ndarray
    noise: np.ndarray  # the variance of one more answer
    draws: np.ndarray  # (DRAWS, n)


class PosteriorMatrix:
    """Several rows or columns. Each field is stacked on first use, since few callers need all."""

    def __init__(self, vectors: list[PosteriorVector], width: int) -> None:
        self._vectors, self._width = vectors, width

    def _stack(self, part: Callable[[PosteriorVector], np.ndarray]) -> np.ndarray:
        return np.array(list(map(part, self._vectors)), np.float32).reshape(-1, self._width)

    @cached_property
    def mean(self) -> np.ndarray:
        return self._stack(lambda vector: vector.mean)

    @cached_property
    def std(self) -> np.ndarray:
        return self._stack(lambda vector: vector.std)

    @cached_property
    def noise(self) -> np.ndarray:
        return self._stack(lambda vector: vector.noise)

    def draw(self, number: int) -> np.ndarray:
        return self._stack(lambda vector: vector.draws[number])


class Scale(NamedTuple):
    """The model's units: a value x stands for the distance origin + x * unit."""

    origin: float
    unit: float

    @classmethod
    def of(cls, answers: Answers) -> "Scale":
        usual = answers.means.clip(*np.quantile(answers.means, [0.02, 0.98]))
        size = np.abs(answers.means).max() or 1.0
        spreads = (usual / size).std(), (answers.means / size).std(), 1.0
        return cls(float(usual.mean()), size * next(s for s in spreads if s > 1e-9))

    def applied(self, answers: Answers) -> Answers:
        return replace(
            answers,
            means=((answers.means - self.origin) / self.unit).clip(-_MAX_MEAN, _MAX_MEAN),
            squares=(answers.squares / self.unit**2).clip(max=SELF_DISTANCE**2),
            distinct=(answers.distinct - self.origin) / self.unit,
        )


class _Nodes:
    """The nodes of the items or of the sites, with a cache of distance vectors to them."""

    def __init__(self, nodes: np.ndarray, pairing: Pairing, samples: ChainState) -> None:
        self.nodes, self.places = nodes, pairing.places[nodes]
        self.samples = samples.of(nodes)
        self.index_of = np.full(pairing.node_count, -1)
        self.index_of[nodes] = np.arange(len(nodes))
        self.cache: dict[int, PosteriorVector] = {}

    def pairs_in(self, answers: Answers, nodes: np.ndarray) -> tuple[Cells, np.ndarray]:
        """Return the cells and entries of the measured pairs between `nodes` and these nodes."""
        vectors, others, entries = answers.pairs_of(nodes)
        is_target = self.index_of[others] >= 0
        return (vectors[is_target], self.index_of[others[is_target]]), entries[is_target]


class Posterior:
    """The model's prediction for each pair, moved toward the pair's own mean by its precision."""

    def __init__(
        self,
        answers: Answers,
        pairing: Pairing,
        scale: Scale,
        samples: ChainState,
        variances: VarianceModel,
        spikes: Spikes,
        dead: Answers | None,
    ) -> None:
        self._dead, self._far = dead, answers.means.max() + _DEAD_MARGIN
        self.pairing, self.scale = pairing, scale
        self._logs: tuple[LogScale, Scale] | None = None
        self._answers, self._samples = answers, samples
        self._variances, self._spikes = variances, spikes
        self.is_measured = answers.is_measured[pairing.items]
        self.is_site_measured = answers.is_measured[pairing.sites]
        self._items = self._sites = _Nodes(pairing.items, pairing, samples)
        if not pairing.is_symmetric:
            self._sites = _Nodes(pairing.sites, pairing, samples)
        # Without a repeat nothing tells noise from misfit, and a user's values are taken as given.
        self.takes_as_exact = answers.counts.max() == 1 and len(answers.distinct) != 2

    def convert_from_logs(self, log_scale: LogScale, scale: Scale) -> None:
        """Give distances on `scale` from now on, though the model is one of their logarithms."""
        self._logs, self.scale = (log_scale, self.scale), scale

    def columns(self, sites: Sequence[int]) -> PosteriorMatrix:
        return self._distances_to(self._items, self.pairing.sites[list(sites)].tolist())

    def rows(self, items: Sequence[int]) -> PosteriorMatrix:
        return self._distances_to(self._sites, self.pairing.items[list(items)].tolist())

    def block(self, items: np.ndarray, sites: np.ndarray) -> PosteriorMatrix:
        """Return the rows of these items, with only the columns of these sites."""
        targets = _Nodes(self.pairing.sites[sites], self.pairing, self._samples)
        return self._distances_to(targets, self.pairing.items[items].tolist())

    def are_dead(self, sites: np.ndarray) -> np.ndarray:
        """Whether the pair of each item i and the site `sites[i]` is dead, i.e. never answers."""
        if not self._dead:
            return np.zeros(len(sites), np.bool_)
        return self._dead.entries_of(self.pairing.items, self.pairing.sites[sites]) >= 0

    def clear_cache(self) -> None:
        self._items.cache.clear()
        self._sites.cache.clear()

    def _distances_to(self, targets: _Nodes, nodes: list[int]) -> PosteriorMatrix:
        cache, width = targets.cache, len(targets.nodes)
        new, step = [node for node in nodes if node not in cache], 1 + _CHUNK // width
        for start in range(0, len(new), step):
            chunk = new[start : start + step]
            cache.update(zip(chunk, self._compute(np.array(chunk), targets), strict=True))
        vectors = [cache[node] for node in nodes]
        while len(cache) * width * (3 + DRAWS) > _MAX_CACHED:
            del cache[next(iter(cache))]
        return PosteriorMatrix(vectors, width)

    def _compute(self, nodes: np.ndarray, targets: _Nodes) -> list[PosteriorVector]:
        shape, ends = (len(nodes), len(targets.nodes)), (nodes[:, None], targets.nodes)
        samples = np.empty((len(self._samples.curve), *shape), np.float32)
        fill_distances(self._samples, nodes, targets.samples, samples)
        fitted = samples.mean(axis=0)
        samples -= fitted
        spread = np.einsum("sij,sij->ij", samples, samples) / len(samples)
        misfit, noise = self._variances.of_pairs(*ends, fitted)
        extra, spike_misfit, spike_noise = self._spikes.between(*ends)
        mean, misfit, noise = fitted + extra, misfit + spike_misfit, noise + spike_noise
        if self.takes_as_exact:
            misfit, noise = misfit + noise, noise * 1e-6

        at, entries = targets.pairs_in(self._answers, nodes)
        counts, dof = self._answers.counts[entries], self._variances.dof
        total = misfit[at] + noise[at] / counts
        errors = self._answers.means[entries] - mean[at]
        between = (errors**2 + spread[at]) / total
        within = self._answers.squares[entries] / noise[at]
        pair_dof, squares = scale_evidence(counts, misfit[at] / total, between, within)
        tails, shrinkage = np.full(shape, dof / (dof - 1)), np.ones(shape, np.float32)
        tails[at] = (dof + squares) / (dof + pair_dof - 1)
        shrinkage[at] = noise[at] / counts / total
        mean[at] += (1 - shrinkage[at]) * errors
        std = np.sqrt(shrinkage * (shrinkage * spread + tails * misfit) + 1e-12)
        if self._dead:
            at, _ = targets.pairs_in(self._dead, nodes)
            mean[at], std[at], shrinkage[at] = self._far, 1e-6, 0
        is_own = self.pairing.places[nodes, None] == targets.places
        deviations, noise = shrinkage * samples[:: len(samples) // DRAWS][:DRAWS], tails * noise
        if self._logs:
            mean, slope = self._from_logs(mean)
            deviations *= slope
            std, noise = slope * std + 1e-6, slope**2 * noise + 1e-12
        mean[is_own], std[is_own] = SELF_DISTANCE, 1e-6
        draws = mean.astype(np.float32) + deviations
        mean, std, noise = np.array([mean, std, noise], np.float32)
        return list(map(PosteriorVector, mean, std, noise, draws.swapaxes(0, 1)))

    def _from_logs(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Convert the model's values to distances, and return the slope of that conversion too."""
        assert self._logs
        (log_scale, own), (origin, unit) = self._logs, self.scale
        logs = own.origin + own.unit * values
        distances = ((log_scale.inverse(logs) - origin) / unit).clip(max=_MAX_MEAN)
        return distances, (log_scale.slope(logs) * own.unit / unit).clip(max=_MAX_MEAN)


class DistanceModel:
    """The model of all distances. It is refitted as answers arrive, each time from the last fit."""

    def __init__(
        self, pairing: Pairing, rng: np.random.Generator, allows_logs: bool = False
    ) -> None:
        self._pairing, n = pairing, pairing.node_count
        self._allows_logs = allows_logs
        self._log_scale: LogScale | None = None
        self._embedding, self._variances = Embedding(n, rng), VarianceModel(n)
        self._scale: Scale | None = None
        self.moves_skipped = 0  # for lack of time
        self._latest: Posterior | None = None

    def fit(
        self,
        answers: Answers,
        is_final: bool = False,
        time_spent: Callable[[], float] = lambda: 0,
        dead: Answers | None = None,
    ) -> Posterior:
        """Fit the model, and return a posterior that is valid until the next call.

        `time_spent` gives the fraction of the time limit used. `dead` pairs count as far apart.
        """
        is_first = self._scale is None
        if self._latest:
            self._latest.clear_cache()  # to make room for the fit
        if is_first and self._allows_logs:
            self._log_scale, self._plain_scale = LogScale.if_suitable(answers), Scale.of(answers)
        answers = self._log_scale.applied(answers) if self._log_scale else answers
        self._scale = self._scale or Scale.of(answers)
        answers = self._scale.applied(answers)
        embedding, variances = self._embedding, self._variances
        values = answers.means.astype(np.float32)
        burn_in = _BURN_IN * (1 + is_final) if is_first else _LATER_BURN_IN
        samples = []
        moves = burn_in + (_FINAL_SAMPLES if is_final else _SAMPLES)
        for move in range(moves):
            # When short of time, skip moves, but never the first or the last few.
            if 0 < move < min(moves * time_spent() - _LEEWAY, moves - DRAWS):
                self.moves_skipped += 1
                continue
            in_burn_in = is_first and move < burn_in
            if move % 2 == 0 or in_burn_in:
                predictions = embedding.predict(answers)
                learns = not is_first or move >= _FIXED_MOVES
                if move == 0 or is_first:
                    variances.set_bands(answers, predictions.fitted)
                weights = variances.precisions(answers, predictions.fitted, learns)
                if move == burn_in // 2 * 2 or (in_burn_in and move % 10 == 9 and is_final):
                    variances.choose_dof()
                if learns:
                    embedding.learn(predictions, answers.means, weights)
                embedding.prepare(answers, predictions, weights)
            embedding.move(answers, values)
            if move >= burn_in:
                positions, offsets, curve = embedding.state
                samples.append((positions.T.copy(), offsets.copy(), curve.copy()))
        stacked = ChainState(*map(np.array, zip(*samples, strict=True)))
        fitted = embedding.predict(answers).fitted
        spikes = variances.spikes(answers, fitted)
        self._latest = Posterior(
            answers, self._pairing, self._scale, stacked, variances, spikes, dead
        )
        if self._log_scale:
            predicted = fitted + spikes.between(answers.first, answers.second)[0]
            residuals = self._scale.unit * (answers.means - predicted)
            log_scale = self._log_scale.with_smearing(residuals, answers.counts)
            self._latest.convert_from_logs(log_scale, self._plain_scale)
        return self._latest
