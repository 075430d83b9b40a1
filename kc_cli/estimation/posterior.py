"""What to believe of any distance, measured or not. It steers and estimates, and proves nothing."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kc_cli.errors import InputError
from kc_cli.estimation.answers import Answers
from kc_cli.estimation.embedding import Embedding, Shape, fill_distances
from kc_cli.estimation.pairing import Pairing
from kc_cli.estimation.variances import Bursts, Scatter, spread_seen

MOST_ITEMS = 1_000_000  # the samples of an item take 1.5 KB, and a fit minutes
DRAWS = 4  # guesses at the truth that a line offers
OWN = -1e6  # an item's distance to itself: below any other
_SAMPLES = 16  # of the posterior, a move apart
_FINAL_SAMPLES = 40
_FIRST_MOVES = 25  # of burn-in
_LATER_MOVES = 2  # after more answers have come
_FIXED_MOVES = 6  # the very first, in which only the items move
_LEEWAY = 10  # moves that the fit may be behind the clock, since its start is the slowest part
_BEYOND_ALL = 3.0  # how much farther than any measured pair a dead one counts as
_PIECE = 16_384  # pairs that are worked out at once, within the cache
_MOST_REMEMBERED = 50_000_000  # values of lines

Cells = tuple[np.ndarray, np.ndarray]


class Line(NamedTuple):
    """From a site to all items, or from an item to all sites, on the scale of `Beliefs`."""

    mean: np.ndarray
    error: np.ndarray  # its standard deviation
    noise: np.ndarray  # the variance of one more answer
    draws: np.ndarray  # (DRAWS, n)


class Lines:
    """Several lines. Each part is stacked on first use, since few uses need them all."""

    def __init__(self, lines: list[Line], width: int) -> None:
        self._lines, self._width = lines, width

    def _stacked(self, part: Callable[[Line], np.ndarray]) -> np.ndarray:
        return np.array(list(map(part, self._lines)), np.float32).reshape(-1, self._width)

    @cached_property
    def mean(self) -> np.ndarray:
        return self._stacked(lambda line: line.mean)

    @cached_property
    def error(self) -> np.ndarray:
        return self._stacked(lambda line: line.error)

    @cached_property
    def noise(self) -> np.ndarray:
        return self._stacked(lambda line: line.noise)

    def draw(self, number: int) -> np.ndarray:
        return self._stacked(lambda line: line.draws[number])


class Scale(NamedTuple):
    """x stands for the distance origin + x * unit."""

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
            means=((answers.means - self.origin) / self.unit).clip(OWN / 100, -OWN / 100),
            squares=(answers.squares / self.unit**2).clip(max=OWN**2),
            levels=(answers.levels - self.origin) / self.unit,
        )


class _Targets:
    """The items or the sites, with the columns that lead to them."""

    def __init__(self, nodes: np.ndarray, pairing: Pairing, samples: Shape) -> None:
        self.nodes, self.places = nodes, pairing.places[nodes]
        self.samples = samples.of(nodes)
        self.index_of = np.full(pairing.node_count, -1)
        self.index_of[nodes] = np.arange(len(nodes))
        self.remembered: dict[int, Line] = {}

    def pairs_in(self, answers: Answers, nodes: np.ndarray) -> tuple[Cells, np.ndarray]:
        """Those from the nodes to these targets: their places in the lines, and their entries."""
        lines, others, entries = answers.of_nodes(nodes)
        is_target = self.index_of[others] >= 0
        return (lines[is_target], self.index_of[others[is_target]]), entries[is_target]


class Beliefs:
    """The model's guess at each pair, drawn toward its own answers as far as they deserve."""

    def __init__(
        self,
        answers: Answers,
        pairing: Pairing,
        scale: Scale,
        samples: Shape,
        scatter: Scatter,
        bursts: Bursts,
        dead: Answers | None,
    ) -> None:
        self._dead, self._far = dead, answers.means.max() + _BEYOND_ALL
        self.pairing, self.scale = pairing, scale
        self._answers, self._samples = answers, samples
        self._scatter, self._bursts = scatter, bursts
        self.is_measured = answers.is_measured[pairing.items]
        self.is_site_measured = answers.is_measured[pairing.sites]
        self._items = self._sites = _Targets(pairing.items, pairing, samples)
        if not pairing.is_symmetric:
            self._sites = _Targets(pairing.sites, pairing, samples)
        # Without a repeat nothing tells noise from misfit, and a user's values are taken as given.
        self.takes_as_exact = answers.counts.max() == 1 and len(answers.levels) != 2

    def columns(self, sites: Sequence[int]) -> Lines:
        return self._toward(self._items, self.pairing.sites[list(sites)].tolist())

    def rows(self, items: Sequence[int]) -> Lines:
        return self._toward(self._sites, self.pairing.items[list(items)].tolist())

    def are_dead(self, sites: np.ndarray) -> np.ndarray:
        """Of each item's pair with its entry of `sites`."""
        if not self._dead:
            return np.zeros(len(sites), np.bool_)
        return self._dead.entries_of(self.pairing.items, self.pairing.sites[sites]) >= 0

    def forget(self) -> None:
        self._items.remembered.clear()
        self._sites.remembered.clear()

    def _toward(self, targets: _Targets, nodes: list[int]) -> Lines:
        remembered, width = targets.remembered, len(targets.nodes)
        new, step = [node for node in nodes if node not in remembered], 1 + _PIECE // width
        for start in range(0, len(new), step):
            piece = new[start : start + step]
            remembered.update(zip(piece, self._compute(np.array(piece), targets), strict=True))
        lines = [remembered[node] for node in nodes]
        while len(remembered) * width * (3 + DRAWS) > _MOST_REMEMBERED:
            del remembered[next(iter(remembered))]
        return Lines(lines, width)

    def _compute(self, nodes: np.ndarray, targets: _Targets) -> list[Line]:
        shape, ends = (len(nodes), len(targets.nodes)), (nodes[:, None], targets.nodes)
        guesses = np.empty((len(self._samples.curve), *shape), np.float32)
        fill_distances(self._samples, nodes, targets.samples, guesses)
        fitted = guesses.mean(axis=0)
        guesses -= fitted
        doubt = np.einsum("sij,sij->ij", guesses, guesses) / len(guesses)
        misfit, noise = self._scatter.variances(*ends, fitted)
        extra, burst_misfit, burst_noise = self._bursts.between(*ends)
        mean, misfit, noise = fitted + extra, misfit + burst_misfit, noise + burst_noise
        if self.takes_as_exact:
            misfit, noise = misfit + noise, noise * 1e-6

        at, entries = targets.pairs_in(self._answers, nodes)
        counts, freedom = self._answers.counts[entries], self._scatter.freedom
        total = misfit[at] + noise[at] / counts
        errors = self._answers.means[entries] - mean[at]
        between, within = (
            (errors**2 + doubt[at]) / total,
            self._answers.squares[entries] / noise[at],
        )
        freedoms, squares = spread_seen(counts, misfit[at] / total, between, within)
        tails, on_model = np.full(shape, freedom / (freedom - 1)), np.ones(shape, np.float32)
        tails[at] = (freedom + squares) / (freedom + freedoms - 1)
        on_model[at] = noise[at] / counts / total
        mean[at] += (1 - on_model[at]) * errors
        error = np.sqrt(on_model * (on_model * doubt + tails * misfit) + 1e-12)
        if self._dead:
            at, _ = targets.pairs_in(self._dead, nodes)
            mean[at], error[at], on_model[at] = self._far, 1e-6, 0
        is_own = self.pairing.places[nodes, None] == targets.places
        mean[is_own], error[is_own] = OWN, 1e-6
        draws = mean.astype(np.float32) + on_model * guesses[:: len(guesses) // DRAWS][:DRAWS]
        mean, error, noise = np.array([mean, error, tails * noise], np.float32)
        return list(map(Line, mean, error, noise, draws.swapaxes(0, 1)))


def check_item_count(n: int, key: str = "items") -> None:
    if n > MOST_ITEMS:
        raise InputError(
            f"'{key}' is {n:,}, but distances can be estimated among {MOST_ITEMS:,} at most; "
            "measure a sample of them"
        )


class Estimator:
    """Follows a growing set of answers, so each update starts from the last."""

    def __init__(self, pairing: Pairing, rng: np.random.Generator) -> None:
        self._pairing, n = pairing, pairing.node_count
        self._embedding, self._scatter = Embedding(n, rng), Scatter(n)
        self._scale: Scale | None = None
        self.moves_skipped = 0  # for lack of time
        self._latest: Beliefs | None = None

    def beliefs(
        self,
        answers: Answers,
        is_final: bool = False,
        time_spent: Callable[[], float] = lambda: 0,
        dead: Answers | None = None,
    ) -> Beliefs:
        """They hold until the next call. `time_spent` gives the share of its time that is gone.

        The `dead` pairs never answer, and count as far apart.
        """
        is_first = self._scale is None
        if self._latest:
            self._latest.forget()  # to make room for the fit
        self._scale = self._scale or Scale.of(answers)
        answers = self._scale.applied(answers)
        embedding, scatter, values = (
            self._embedding,
            self._scatter,
            answers.means.astype(np.float32),
        )
        settling = _FIRST_MOVES * (1 + is_final) if is_first else _LATER_MOVES
        samples = []
        moves = settling + (_FINAL_SAMPLES if is_final else _SAMPLES)
        for move in range(moves):
            # Behind the clock it passes over moves, but for the first and the last few.
            if 0 < move < min(moves * time_spent() - _LEEWAY, moves - DRAWS):
                self.moves_skipped += 1
                continue
            is_unsettled = is_first and move < settling
            if move % 2 == 0 or is_unsettled:
                placement, learns = embedding.place(answers), not is_first or move >= _FIXED_MOVES
                if move == 0 or is_first:
                    scatter.set_bands(answers, placement.fitted)
                weights = scatter.weigh(answers, placement.fitted, learns)
                if move == settling // 2 * 2 or (is_unsettled and move % 10 == 9 and is_final):
                    scatter.choose_tails()
                if learns:
                    embedding.learn(placement, answers.means, weights)
                embedding.prepare(answers, placement, weights)
            embedding.move(answers, values)
            if move >= settling:
                positions, heights, curve = embedding.shape
                samples.append((positions.T.copy(), heights.copy(), curve.copy()))
        stacked = Shape(*map(np.array, zip(*samples, strict=True)))
        bursts = scatter.bursts(answers, embedding.place(answers).fitted)
        self._latest = Beliefs(answers, self._pairing, self._scale, stacked, scatter, bursts, dead)
        return self._latest
