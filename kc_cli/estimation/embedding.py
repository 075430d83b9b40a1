"""The latent-space model: d(i, j) is about curve(|x_i - x_j|) + offset_i + offset_j.

Positions x make nearby nodes alike, an offset puts a node far from all others, and the increasing
curve lets one model fit lengths, squared lengths and probabilities. The parameters are sampled from
their posterior, not fitted, so weak evidence shows as disagreement between samples.
"""

import math
import operator
from typing import NamedTuple

import numpy as np

from kc_cli.estimation.answers import Answers
from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.simd import Simd, SimdArray, simd_intrinsic

DIMENSIONS = 8  # at most; the prior's variances shrink those that the data does not need
_KNOTS = 12  # the curve is a linear spline with this many knots
_KNOT_SPACING = 0.35  # positions have a total variance of 1
_FIRST_CURVE = 1.5 * (np.arange(_KNOTS) * _KNOT_SPACING - 1.2)
_RISES, _BENDS = (np.diff(np.eye(_KNOTS), order, axis=0) for order in (1, 2))
_NEIGHBORS = np.arange(_KNOTS - 1) + np.array([[-1], [0], [1]])  # of each span between knots
_SMOOTHNESS = 36.0  # the penalty on the curve's second differences
_SLOPE_PRIOR = 3.0  # the penalty on its slopes' differences from those of the initial curve
_OFFSET_DOF = 3.0  # degrees of freedom of the offsets' t prior, as a few nodes are far out
_PRIOR_NODES = 10  # isotropic pseudo-nodes, which keep every dimension's variance above 0
_LEAPFROG_STEPS = 16  # leapfrog steps in a move
_STEP_SIZE = 0.7  # leapfrog integration is stable up to about 2
_PRIOR_STIFFNESS = 15  # chosen so that a coordinate with no data swings a quarter period per move
_MAX_MOMENTUM = 4.0  # reached only where a step is unstable, which would otherwise feed on itself
_NEAR_ZERO = np.float32(1e-6)


class ChainState(NamedTuple):
    """One sample of the model's parameters, in float32."""

    positions: np.ndarray  # (n, DIMENSIONS)
    offsets: np.ndarray
    curve: np.ndarray  # its values at the knots

    def of(self, nodes: np.ndarray) -> "ChainState":
        """Select these nodes from stacked samples, whose last axis is the nodes."""
        if np.array_equal(nodes, np.arange(self.offsets.shape[-1])):
            return self
        return ChainState(self.positions.take(nodes, -1), self.offsets.take(nodes, -1), self.curve)


class Predictions(NamedTuple):
    """Where the measured pairs fall on the curve."""

    knots: np.ndarray  # the knot below each pair's latent distance
    fractions: np.ndarray  # how far it is toward the next knot, from 0 to 1
    fitted: np.ndarray


class _Motion(NamedTuple):
    """Parameters during a Hamiltonian move. Each array has an entry for each parameter."""

    parameters: np.ndarray  # a view of the chain's state
    precisions: np.ndarray  # of their priors
    steps: np.ndarray
    momenta: np.ndarray
    forces: np.ndarray


class Embedding:
    """A Markov chain: Hamiltonian moves of the nodes, between updates of the curve and priors."""

    def __init__(self, n: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self._variances = np.full(DIMENSIONS, 1 / DIMENSIONS)
        self._offset_variance = 0.1
        positions = 0.1 * rng.standard_normal((n, DIMENSIONS), np.float32)
        self.state = ChainState(positions, np.zeros(n, np.float32), _FIRST_CURVE.astype(np.float32))

    def predict(self, answers: Answers) -> Predictions:
        predictions = Predictions(np.empty(len(answers), np.int64), *np.empty((2, len(answers))))
        _predict(self.state, answers.first, answers.second, predictions)
        return predictions

    def learn(self, predictions: Predictions, values: np.ndarray, weights: np.ndarray) -> None:
        """Update the curve and the prior variances of the dimensions."""
        self._fit_curve(predictions, values, weights)
        self._fit_variances()

    def _fit_curve(self, predictions: Predictions, values: np.ndarray, weights: np.ndarray) -> None:
        (knots, fractions, fitted), curve = predictions, self.state.curve
        low, high = weights * (1 - fractions), weights * fractions

        def by_knot(below: np.ndarray, above: np.ndarray) -> np.ndarray:
            return np.bincount(knots, below, _KNOTS) + np.bincount(knots + 1, above, _KNOTS)

        across = np.diag(np.bincount(knots, low * fractions, _KNOTS - 1), 1)
        normal = np.diag(by_knot(low * (1 - fractions), high * fractions)) + across + across.T
        targets = normal @ curve + by_knot(low * (values - fitted), high * (values - fitted))
        slopes = _SLOPE_PRIOR * _RISES.T @ _RISES
        normal += _SMOOTHNESS * _BENDS.T @ _BENDS + slopes
        free = np.linalg.lstsq(normal, targets + slopes @ _FIRST_CURVE, rcond=None)[0]
        rising = np.append(0, np.diff(free).clip(min=0).cumsum())
        curve[:] = rising + np.average(free - rising, weights=normal.diagonal())

    def _fit_variances(self) -> None:
        """Rotate the positions to their principal axes, and scale them to a total variance of 1."""
        positions, _, curve = self.state
        n = len(positions)
        positions -= positions.mean(axis=0)
        spreads, axes = np.linalg.eigh(positions.T.astype(float) @ positions / n)
        spreads, total = spreads[::-1].clip(min=0), spreads.sum()
        positions[:] = positions @ (axes[:, ::-1] / math.sqrt(total))
        places = np.arange(_KNOTS) * math.sqrt(total)
        knots = places.astype(int).clip(max=_KNOTS - 2)
        curve[:] = curve[knots] + (places - knots) * np.diff(curve)[knots]
        overshot = spreads * np.sqrt(spreads / self._variances)  # plain updates are slow
        isotropy = _PRIOR_NODES / (n + _PRIOR_NODES)
        self._variances = (1 - isotropy) * overshot / total + isotropy / DIMENSIONS

    def prepare(self, answers: Answers, predictions: Predictions, weights: np.ndarray) -> None:
        """Set the pairs' weights for the next moves, and choose step sizes that are stable."""
        _, offsets, curve = self.state
        dof, n = _OFFSET_DOF, len(offsets)
        tails = self._rng.gamma((dof + 1) / 2, 2 / (dof + offsets**2 / self._offset_variance))
        level = np.average(offsets, weights=tails)
        offsets -= level
        curve += 2 * level
        self._offset_variance = (tails @ offsets**2 + 0.02) / (n + 2)
        precisions = (1 / self._variances, tails / self._offset_variance)
        # A move may carry a pair past a knot.
        steepest = np.diff(curve).take(_NEIGHBORS, mode="clip").max(axis=0)
        slopes = steepest[predictions.knots] / _KNOT_SPACING
        stiffness = answers.sum_by_node(weights * slopes**2)[:, None], answers.sum_by_node(weights)
        self._weights = weights.astype(np.float32)
        self._precisions = [precision.astype(np.float32) for precision in precisions]
        self._steps = [
            (_STEP_SIZE / np.sqrt(of_data + _PRIOR_STIFFNESS * precision)).astype(np.float32)
            for of_data, precision in zip(stiffness, precisions, strict=True)
        ]

    def move(self, answers: Answers, values: np.ndarray) -> None:
        """Make one Hamiltonian move, with no acceptance test. `values` must be float32."""
        positions, offsets = (
            _Motion(
                each.reshape(-1),
                np.full(each.shape, precisions).reshape(-1),
                steps.reshape(-1),
                self._rng.standard_normal(each.size, np.float32),
                np.empty(each.size, np.float32),
            )
            for each, precisions, steps in zip(
                self.state[:2], self._precisions, self._steps, strict=True
            )
        )
        pairs = answers.first, answers.second, values, self._weights
        _leapfrog(self.state, *pairs, positions, offsets, positions.forces.reshape(-1, DIMENSIONS))


@inline
def _on_curve(curve: np.ndarray, length: np.float32) -> tuple[np.int64, np.float32, np.float32]:
    """Return the knot below a length, the fraction of the way to the next, and their rise."""
    place = length * np.float32(1 / _KNOT_SPACING)
    knot = _index(int(place if place < _KNOTS - 2 else np.float32(_KNOTS - 2)))
    return knot, place - np.float32(knot), curve[knot + 1] - curve[knot]


@inline
def _index(item: int) -> np.int64:
    return np.int64(np.uint32(item))  # provably nonnegative, so Numba omits its wraparound test


def _difference(positions: SimdArray, i: Simd, j: Simd) -> Simd:
    return positions[i].load(0, DIMENSIONS) - positions[j].load(0, DIMENSIONS)


@simd_intrinsic(np.float32)
def _length(positions: SimdArray, i: Simd, j: Simd) -> Simd:
    delta = _difference(positions, i, j)
    return ((delta * delta).reduce(operator.add) + _NEAR_ZERO).sqrt()


@simd_intrinsic()
def _push_apart(forces: SimdArray, positions: SimdArray, i: Simd, j: Simd, push: Simd) -> None:
    along = _difference(positions, i, j) * push
    forces[i].store(0, forces[i].load(0, DIMENSIONS) + along)
    forces[j].store(0, forces[j].load(0, DIMENSIONS) - along)


@kernel
def _predict(state: ChainState, first: np.ndarray, second: np.ndarray, out: Predictions) -> None:
    for pair in range(len(first)):
        i, j = _index(first[pair]), _index(second[pair])
        knot, fraction, rise = _on_curve(state.curve, _length(state.positions, i, j))
        out.knots[pair], out.fractions[pair] = knot, fraction
        out.fitted[pair] = state.curve[knot] + fraction * rise + state.offsets[i] + state.offsets[j]


@inline
def _add_forces(
    state: ChainState,
    first: np.ndarray,
    second: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    on_positions: np.ndarray,
    on_offsets: np.ndarray,
) -> None:
    """Add the gradient of the log likelihood to `on_positions` and `on_offsets`."""
    positions, offsets, curve = state
    for pair in range(len(first)):
        i, j = _index(first[pair]), _index(second[pair])
        length = _length(positions, i, j)
        knot, fraction, rise = _on_curve(curve, length)
        residual = values[pair] - curve[knot] - fraction * rise - offsets[i] - offsets[j]
        push = weights[pair] * residual
        on_offsets[i] += push
        on_offsets[j] += push
        push *= rise / (np.float32(_KNOT_SPACING) * length)
        _push_apart(on_positions, positions, i, j, push)


@inline
def _set_prior_forces(motion: _Motion) -> None:
    for i in range(len(motion.forces)):
        motion.forces[i] = -motion.parameters[i] * motion.precisions[i]


@inline
def _advance(motion: _Motion, kick: np.float32) -> None:
    """Give the momenta the share `kick` of their forces, and take a step along them."""
    most = np.float32(_MAX_MOMENTUM)
    for i in range(len(motion.forces)):
        momentum = motion.momenta[i] + motion.steps[i] * (kick * motion.forces[i])
        motion.momenta[i] = min(max(momentum, -most), most)
        motion.parameters[i] += motion.steps[i] * motion.momenta[i]


@kernel
def _leapfrog(
    state: ChainState,
    first: np.ndarray,
    second: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    positions: _Motion,
    offsets: _Motion,
    on_positions: np.ndarray,
) -> None:
    """Integrate one move. `on_positions` is `positions.forces` with a row for each node."""
    for leap in range(_LEAPFROG_STEPS):
        _set_prior_forces(positions)
        _set_prior_forces(offsets)
        _add_forces(state, first, second, values, weights, on_positions, offsets.forces)
        kick = np.float32(1 if leap else 0.5)
        _advance(positions, kick)
        _advance(offsets, kick)


@kernel
def fill_distances(
    samples: ChainState, nodes: np.ndarray, targets: ChainState, out: np.ndarray
) -> None:
    """Fill out[sample, node, target] with distances. Positions are [sample, dimension, node]."""
    for index in range(len(out)):
        offsets, curve = targets.offsets[index], samples.curve[index]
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
                knot, fraction, rise = _on_curve(curve, row[j])
                row[j] = curve[knot] + fraction * rise + samples.offsets[index, node] + offsets[j]
