"""What to believe of any distance, measured or not. It steers and estimates, and proves nothing."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kc_cli.errors import InputError
from kc_cli.estimation.answers import Answers
from kc_cli.estimation.embedding import Embedding, Shape, fill_columns
from kc_cli.estimation.scatter import Bursts, Scatter

MOST_ITEMS = 1_000_000  # the samples of an item take 1.5 KB, and a fit minutes
DRAWS = 4  # guesses at the truth that a column offers
OWN = -1e6  # an item's distance to itself: below any other
_SAMPLES, _FINAL_SAMPLES = 10, 40
_FIRST_MOVES, _LATER_MOVES = 25, 2  # before the samples
_FIXED_MOVES = 6  # the very first, in which only the items move
_FIRST_ISOTROPY = 0.6  # spare dimensions let a folded embedding unfold
_LEEWAY = 10  # moves that the fit may be behind the clock, since its start is the slowest part
_UNDERSTATEMENT = 1.1  # samples that follow each other differ too little
_MOST_REMEMBERED = 50_000_000  # values of columns


class Column(NamedTuple):
    """From one item to all, in float32, on the scale of `Beliefs`."""

    mean: np.ndarray
    error: np.ndarray  # its standard deviation
    noise: np.ndarray  # the variance of one more answer
    draws: np.ndarray  # (DRAWS, n)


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


class Beliefs:
    """The model's guess at each pair, drawn toward its own answers as far as they deserve."""

    def __init__(
        self, answers: Answers, scale: Scale, samples: Shape, scatter: Scatter, bursts: Bursts
    ) -> None:
        self.n, self.scale, self.is_measured = answers.n, scale, answers.is_measured
        self._answers, self._samples, self._scatter, self._bursts = (
            answers,
            samples,
            scatter,
            bursts,
        )
        self.remembered: dict[int, Column] = {}
        # Without a repeat nothing tells noise from misfit, and a user's values are taken as given.
        self.takes_as_exact = answers.counts.max() == 1 and len(answers.levels) != 2

    def column(self, item: int) -> Column:
        if item not in self.remembered:
            if len(self.remembered) * self.n * (3 + DRAWS) > _MOST_REMEMBERED:
                del self.remembered[next(iter(self.remembered))]
            self.remembered[item] = self._compute(item)
        return self.remembered[item]

    def _compute(self, item: int) -> Column:
        guesses = np.empty((len(self._samples.curve), self.n), np.float32)
        fill_columns(self._samples, item, guesses)
        fitted = guesses.mean(axis=0)
        guesses -= fitted
        doubt = _UNDERSTATEMENT * np.einsum("ij,ij->j", guesses, guesses) / len(guesses)
        misfit, noise = self._scatter.variances(item, slice(None), fitted)
        extra, burst_misfit, burst_noise = self._bursts.between(item)
        mean, misfit, noise = fitted + extra, misfit + burst_misfit, noise + burst_noise
        if self.takes_as_exact:
            misfit, noise = misfit + noise, noise * 1e-6

        others, entries = self._answers.of_item(item)
        counts, freedom = self._answers.counts[entries], self._scatter.freedom
        total = misfit[others] + noise[others] / counts
        errors = self._answers.means[entries] - mean[others]
        surprise = (errors**2 + doubt[others]) / total + self._answers.squares[entries] / noise[
            others
        ]
        # A quiet run of answers says little against rare bursts.
        least = burst_noise[others] / noise[others] * (not self.takes_as_exact)
        tails, on_model = np.full(self.n, freedom / (freedom - 1)), np.ones(self.n, np.float32)
        tails[others] = np.maximum((freedom + surprise) / (freedom + counts - 1), least)
        on_model[others] = noise[others] / counts / total
        mean[others] += (1 - on_model[others]) * errors
        mean[item] = OWN
        error = np.sqrt(on_model * (on_model * doubt + tails * misfit) + 1e-12)
        error[item] = 1e-6
        draws = mean.astype(np.float32) + on_model * guesses[:: len(guesses) // DRAWS][:DRAWS]
        mean, error, noise = np.array([mean, error, tails * noise], np.float32)
        return Column(mean, error, noise, draws)


def check_item_count(n: int) -> None:
    if n > MOST_ITEMS:
        raise InputError(
            f"'items' is {n:,}, but distances can be estimated among {MOST_ITEMS:,} at most; "
            "measure a sample of them"
        )


class Estimator:
    """Follows a growing set of answers, so each update starts from the last."""

    def __init__(self, n: int, rng: np.random.Generator) -> None:
        self._embedding, self._scatter = Embedding(n, rng), Scatter(n)
        self._scale: Scale | None = None
        self.moves_skipped = 0  # for lack of time
        self._columns: dict[int, Column] = {}  # of the latest beliefs, freed before the next fit

    def beliefs(
        self, answers: Answers, is_final: bool = False, time_spent: Callable[[], float] = lambda: 0
    ) -> Beliefs:
        """They hold until the next call. `time_spent` gives the share of its time that is gone."""
        is_first = self._scale is None
        self._columns.clear()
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
                    scatter.choose_tails(answers)
                if learns:
                    isotropy = _FIRST_ISOTROPY * (is_first and move < 0.6 * settling)
                    embedding.learn(placement, answers.means, weights, isotropy)
                embedding.prepare(answers, placement, weights)
            embedding.move(answers, values)
            if move >= settling:
                positions, heights, curve = embedding.shape
                samples.append((positions.T.copy(), heights.copy(), curve.copy()))
        stacked = Shape(*map(np.array, zip(*samples, strict=True)))
        bursts = scatter.bursts(answers, embedding.place(answers).fitted)
        beliefs = Beliefs(answers, self._scale, stacked, scatter, bursts)
        self._columns = beliefs.remembered
        return beliefs
