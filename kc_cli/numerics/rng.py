"""Random numbers from an explicit state, so a stored row does not depend on a library's version.

A stream is one 64-bit word of SplitMix64, held in an array (or behind a pointer) of length one.
"""

import math

import numpy as np

from kc_cli.numerics.compiler_hints import never_inline
from kc_cli.numerics.jit import inline, kernel

STEP = np.uint64(0x9E3779B97F4A7C15)
SMALL_MEAN = 16
_BITS_OF_ONE = np.float64(1).view(np.uint64)

# Marsaglia and Tsang's ziggurat: 256 layers of equal area under the normal density.
_TAIL_START = 3.6541528853610088
_LAYER_AREA = 4.92867323399e-3


def _layer_edges() -> np.ndarray:
    edges = [_LAYER_AREA / math.exp(-(_TAIL_START**2) / 2), _TAIL_START]
    while len(edges) < 256:
        height = _LAYER_AREA / edges[-1] + math.exp(-(edges[-1] ** 2) / 2)
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


EDGES = _layer_edges()
_HEIGHTS = np.array([math.exp(-(edge * edge) / 2) for edge in EDGES])


def new_streams(seed: np.random.SeedSequence, count: int = 1) -> np.ndarray:
    return seed.generate_state(count, np.uint64)


@inline
def scramble(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@inline
def _next_bits(rng: np.ndarray) -> np.uint64:
    rng[0] += STEP
    return scramble(rng[0])


@inline
def _fraction(bits: np.uint64) -> float:
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inline
def to_index(bits: np.uint64, size: int) -> int:
    """Map random bits to an index that is uniform on 0..size-1, to within size / 2^53."""
    return int(float(np.int64(bits >> np.uint64(11))) * (size * 2.0**-53))


@inline
def to_index_in_simd(bits: np.uint64, size: int) -> np.int32:
    """The same as `to_index`, without converting a 64-bit integer, which AVX2 cannot do."""
    high = np.uint64(bits >> np.uint64(12) | _BITS_OF_ONE).view(np.float64) - 1
    return np.int32((high + (2.0**-53 if bits & np.uint64(1 << 11) else 0.0)) * size)


@inline
def uniform(rng: np.ndarray) -> float:
    return _fraction(_next_bits(rng))


@inline
def ziggurat_point(bits: np.uint64) -> tuple[np.uint64, float]:
    """Map random bits to a layer, and a fraction of its width that is uniform on [-1, 1)."""
    return bits & np.uint64(255), float(np.int64(bits >> np.uint64(11)) - 2**52) * 2.0**-52


@inline
def normal(rng: np.ndarray) -> float:
    layer, fraction = ziggurat_point(_next_bits(rng))
    x = fraction * EDGES[layer]
    if abs(x) < EDGES[layer + np.uint64(1)]:
        return x
    return _normal_near_edge(rng, int(np.int64(layer)), x)


@kernel
def _normal_near_edge(rng: np.ndarray, layer: int, x: float) -> float:
    never_inline()
    while abs(x) >= EDGES[layer + 1]:
        if layer == 0:
            excess = -math.log1p(-uniform(rng)) / _TAIL_START
            if -2 * math.log1p(-uniform(rng)) > excess**2:
                return math.copysign(_TAIL_START + excess, x)
            continue
        floor, roof = _HEIGHTS[layer], _HEIGHTS[layer + 1]
        if floor + uniform(rng) * (roof - floor) < math.exp(-(x**2) / 2):
            break
        layer = to_index(_next_bits(rng), 256)
        x = (2 * uniform(rng) - 1) * EDGES[layer]
    return x


@inline
def is_squeezed(x: float, scale: float, one_minus_u: float) -> bool:
    """Apply the squeeze: `gamma`'s test with Taylor bounds for its logs, which accepts no more."""
    return one_minus_u * 12 * min(1.0, 1 + scale * x) > (scale * x * x) ** 2


@inline
def gamma(rng: np.ndarray, shape: float) -> float:
    """Draw from a gamma distribution of shape >= 1, by Marsaglia and Tsang's method."""
    mode = shape - 1 / 3
    scale = 1 / math.sqrt(9 * mode)
    while True:
        x = normal(rng)
        cube = (1 + scale * x) ** 3
        if cube > 0:
            u = uniform(rng)
            if is_squeezed(x, scale, 1 - u):
                return mode * cube
            if math.log(u) < x**2 / 2 + mode * (1 - cube + math.log(cube)):
                return mode * cube


@inline
def beta(rng: np.ndarray, a: float, b: float) -> float:
    first = gamma(rng, a)
    return first / (first + gamma(rng, b))


@kernel
def binomial(rng: np.ndarray, trials: int, chance: float) -> int:
    """Count the uniforms below `chance` by drawing their median, then looking at one half."""
    successes = 0
    while trials > 12:
        rank = trials // 2 + 1
        median = beta(rng, float(rank), float(trials + 1 - rank))
        if median < chance:
            successes += rank
            trials, chance = trials - rank, (chance - median) / (1 - median)
        else:
            trials, chance = rank - 1, chance / median
    for _ in range(trials):
        successes += uniform(rng) < chance
    return successes


@kernel
def poisson(rng: np.ndarray, mean: float) -> int:
    """Count the arrivals before time `mean`, skipping most of them with one gamma draw."""
    arrivals = 0
    while mean > SMALL_MEAN:
        skipped = int(mean - 2 * math.sqrt(mean))
        time = gamma(rng, float(skipped))
        if time > mean:
            return arrivals + binomial(rng, skipped - 1, mean / time)
        arrivals, mean = arrivals + skipped, mean - time
    return arrivals + small_poisson(rng, math.exp(-mean))


@inline
def small_poisson(rng: np.ndarray, chance_of_none: float) -> int:
    """Draw from a Poisson distribution whose mean is at most SMALL_MEAN, given exp(-mean)."""
    arrivals, product = 0, uniform(rng)
    while product > chance_of_none:
        arrivals += 1
        product *= uniform(rng)
    return arrivals


@kernel
def shuffle(rng: np.ndarray, items: np.ndarray) -> None:
    for last in range(len(items) - 1, 0, -1):
        other = to_index(_next_bits(rng), last + 1)
        items[last], items[other] = items[other], items[last]


def uniforms(rng: np.ndarray, count: int) -> np.ndarray:
    drawn = np.empty(count)
    _fill_uniforms(rng, drawn)
    return drawn


@kernel
def _fill_uniforms(rng: np.ndarray, out: np.ndarray) -> None:
    for index in range(len(out)):
        out[index] = uniform(rng)
