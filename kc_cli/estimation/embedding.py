"""The shape of the distances: d(i, j) is about curve(|x_i - x_j|) + height_i + height_j.

Positions x make near items alike, a height puts an item far from all others, and the rising curve
lets one model fit lengths, squared lengths and chances that level off. The parameters are sampled
from their posterior, not fitted, so weak evidence shows as disagreement between samples.
"""

import math
import operator
from typing import NamedTuple

import numba
import numpy as np

from kc_cli.estimation.answers import Answers
from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.simd import Simd, SimdArray, simd_intrinsic

DIMENSIONS = 8  # at most; the prior's variances shrink those that the data does not need
_KNOTS = 12  # of the curve
_KNOT_SPACING = 0.35  # positions have a total variance of 1
_FIRST_CURVE = 1.5 * (np.arange(_KNOTS) * _KNOT_SPACING - 1.2)
_SMOOTHNESS = 36.0  # the penalty on the curve's second differences
_SLOPE_PRIOR = 3.0  # and on its slopes, where they differ from the first curve's
_HEIGHT_FREEDOM = 3.0  # of Student's t: a few nodes stand far out
_PRIOR_NODES = 10  # with equal variances in all dimensions, which keep each one alive
_LEAPS = 16  # leapfrog steps in a move
_STEP = 0.7  # of a leapfrog step, which is stable up to about 2
_PRIOR_STIFFNESS = 15  # with it, a free coordinate swings a quarter turn in one move
_TOP_SPEED = 4.0  # reached only where a step is unstable, which would otherwise feed on itself
_NEAR_ZERO = np.float32(1e-6)


class Shape(NamedTuple):
    """One sample, in float32."""

    positions: np.ndarray  # (n, DIMENSIONS)
    heights: np.ndarray
    curve: np.ndarray  # its values at the knots

    def of(self, nodes: np.ndarray) -> "Shape":
        """Of stacked samples, whose last axis is the nodes."""
        if np.array_equal(nodes, np.arange(self.heights.shape[-1])):
            return self
        return Shape(self.positions.take(nodes, -1), self.heights.take(nodes, -1), self.curve)


class Placement(NamedTuple):
    """Where the measured pairs fall on the curve."""

    knots: np.ndarray  # the knot below each
    shares: np.ndarray  # of the way to the next
    fitted: np.ndarray


class Embedding:
    """A Markov chain: Langevin moves of the items, between updates of the curve and the priors."""

    def __init__(self, n: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self._variances = np.full(DIMENSIONS, 1 / DIMENSIONS)
        self._height_variance = 0.1
        positions = 0.1 * rng.standard_normal((n, DIMENSIONS), np.float32)
        self.shape = Shape(positions, np.zeros(n, np.float32), _FIRST_CURVE.astype(np.float32))

    def place(self, answers: Answers) -> Placement:
        placement = Placement(np.empty(len(answers), np.int64), *np.empty((2, len(answers))))
        _place(self.shape, answers.first, answers.second, placement)
        return placement

    def learn(self, placement: Placement, values: np.ndarray, weights: np.ndarray) -> None:
        """Update all but the nodes' own parameters."""
        self._fit_curve(placement, values, weights)
        self._fit_variances()

    def _fit_curve(self, placement: Placement, values: np.ndarray, weights: np.ndarray) -> None:
        (knots, shares, fitted), curve = placement, self.shape.curve
        low, high = weights * (1 - shares), weights * shares

        def by_knot(below: np.ndarray, above: np.ndarray) -> np.ndarray:
            return np.bincount(knots, below, _KNOTS) + np.bincount(knots + 1, above, _KNOTS)

        across = np.diag(np.bincount(knots, low * shares, _KNOTS - 1), 1)
        normal = np.diag(by_knot(low * (1 - shares), high * shares)) + across + across.T
        targets = normal @ curve + by_knot(low * (values - fitted), high * (values - fitted))
        rises, bends = (np.diff(np.eye(_KNOTS), order, axis=0) for order in (1, 2))
        slopes = _SLOPE_PRIOR * rises.T @ rises
        normal += _SMOOTHNESS * bends.T @ bends + slopes
        free = np.linalg.lstsq(normal, targets + slopes @ _FIRST_CURVE, rcond=None)[0]
        rising = np.append(0, np.diff(free).clip(min=0).cumsum())
        curve[:] = rising + np.average(free - rising, weights=normal.diagonal())

    def _fit_variances(self) -> None:
        """Turn the positions to their principal axes, and scale them to a total variance of 1."""
        positions, _, curve = self.shape
        n = len(positions)
        positions -= positions.mean(axis=0)
        spreads, axes = np.linalg.eigh(positions.T.astype(float) @ positions / n)
        spreads, total = spreads[::-1].clip(min=0), spreads.sum()
        positions[:] = positions @ (axes[:, ::-1] / math.sqrt(total))
        places = np.arange(_KNOTS) * math.sqrt(total)
        knots = places.astype(int).clip(max=_KNOTS - 2)
        curve[:] = curve[knots] + (places - knots) * np.diff(curve)[knots]
        overshot = spreads * np.sqrt(spreads / self._variances)  # plain updates creep
        isotropy = _PRIOR_NODES / (n + _PRIOR_NODES)
        self._variances = (1 - isotropy) * overshot / total + isotropy / DIMENSIONS

    def prepare(self, answers: Answers, placement: Placement, weights: np.ndarray) -> None:
        """Take these weights for the next moves, and choose steps that are stable under them."""
        _, heights, curve = self.shape
        freedom, n = _HEIGHT_FREEDOM, len(heights)
        tails = self._rng.gamma(
            (freedom + 1) / 2, 2 / (freedom + heights**2 / self._height_variance)
        )
        level = np.average(heights, weights=tails)
        heights -= level
        curve += 2 * level
        self._height_variance = (tails @ heights**2 + 0.02) / (n + 2)
        precisions = (1 / self._variances, tails / self._height_variance)
        rises = np.pad(np.diff(curve), 1, "edge")  # a move may carry a pair past a knot
        slopes = (
            np.max([rises[:-2], rises[1:-1], rises[2:]], axis=0)[placement.knots] / _KNOT_SPACING
        )
        stiffness = (answers.by_item(weights * slopes**2)[:, None], answers.by_item(weights))
        self._weights = weights.astype(np.float32)
        self._precisions = [precision.astype(np.float32) for precision in precisions]
        self._steps = [
            (_STEP / np.sqrt(of_data + _PRIOR_STIFFNESS * precision)).astype(np.float32)
            for of_data, precision in zip(stiffness, precisions, strict=True)
        ]

    def move(self, answers: Answers, values: np.ndarray) -> None:
        """Leapfrog steps from fresh momenta. `values` is float32."""
        parameters = self.shape[:2]
        momenta = [self._rng.standard_normal(each.shape, np.float32) for each in parameters]
        for leap in range(_LEAPS):
            forces = [
                -each * prior for each, prior in zip(parameters, self._precisions, strict=True)
            ]
            _add_forces(self.shape, answers.first, answers.second, values, self._weights, *forces)
            for each, momentum, step, force in zip(
                parameters, momenta, self._steps, forces, strict=True
            ):
                momentum += step * (force if leap else force / 2)
                each += step * momentum.clip(-_TOP_SPEED, _TOP_SPEED, out=momentum)


@inline
def _on_curve(curve: np.ndarray, length: np.float32) -> tuple[np.int64, np.float32, np.float32]:
    """The knot below a length, the share of the way to the next, and the rise between them."""
    place = length * np.float32(1 / _KNOT_SPACING)
    knot = _index(int(place if place < _KNOTS - 2 else np.float32(_KNOTS - 2)))
    return knot, place - np.float32(knot), curve[knot + 1] - curve[knot]


@inline
def _index(item: int) -> np.int64:
    return np.int64(np.uint32(item))  # seen not to be negative, which spares a test at each use


def _offset(positions: SimdArray, i: Simd, j: Simd) -> Simd:
    return positions[i].load(0, DIMENSIONS) - positions[j].load(0, DIMENSIONS)


@simd_intrinsic(numba.float32)
def _length(positions: SimdArray, i: Simd, j: Simd) -> Simd:
    offset = _offset(positions, i, j)
    return ((offset * offset).reduce(operator.add) + _NEAR_ZERO).sqrt()


@simd_intrinsic()
def _push_apart(forces: SimdArray, positions: SimdArray, i: Simd, j: Simd, push: Simd) -> None:
    along = _offset(positions, i, j) * push
    forces[i].store(0, forces[i].load(0, DIMENSIONS) + along)
    forces[j].store(0, forces[j].load(0, DIMENSIONS) - along)


@kernel
def _place(shape: Shape, first: np.ndarray, second: np.ndarray, out: Placement) -> None:
    for pair in range(len(first)):
        i, j = _index(first[pair]), _index(second[pair])
        knot, share, rise = _on_curve(shape.curve, _length(shape.positions, i, j))
        out.knots[pair], out.shares[pair] = knot, share
        out.fitted[pair] = shape.curve[knot] + share * rise + shape.heights[i] + shape.heights[j]


@kernel
def _add_forces(
    shape: Shape,
    first: np.ndarray,
    second: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    on_positions: np.ndarray,
    on_heights: np.ndarray,
) -> None:
    """The gradient of the log likelihood."""
    positions, heights, curve = shape
    for pair in range(len(first)):
        i, j = _index(first[pair]), _index(second[pair])
        length = _length(positions, i, j)
        knot, share, rise = _on_curve(curve, length)
        push = weights[pair] * (values[pair] - curve[knot] - share * rise - heights[i] - heights[j])
        on_heights[i] += push
        on_heights[j] += push
        push *= rise / (np.float32(_KNOT_SPACING) * length)
        _push_apart(on_positions, positions, i, j, push)


@kernel
def fill_distances(samples: Shape, nodes: np.ndarray, targets: Shape, out: np.ndarray) -> None:
    """`out` is [sample, node, target]. Here `positions` is [sample, dimension, node]."""
    for index in range(len(out)):
        heights, curve = targets.heights[index], samples.curve[index]
        for line, node in enumerate(nodes):
            row = out[index, line]
            for j in range(len(row)):
                row[j] = _NEAR_ZERO
            for d in range(DIMENSIONS):
                coordinates, own = targets.positions[index, d], samples.positions[index, d, node]
                for j in range(len(row)):
                    row[j] += (coordinates[j] - own) * (coordinates[j] - own)
            for j in range(len(row)):
                row[j] = np.sqrt(row[j])
            for j in range(len(row)):
                knot, share, rise = _on_curve(curve, row[j])
                row[j] = curve[knot] + share * rise + samples.heights[index, node] + heights[j]
