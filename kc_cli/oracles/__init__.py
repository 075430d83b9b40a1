"""Oracles answer queries and count them. These are the ones that a config can name."""

from collections.abc import Callable
from typing import NamedTuple

from pydantic import Field

from kc_cli.oracles.base import Model, Oracle
from kc_cli.oracles.exact import DimensionOracle, ExactOracle
from kc_cli.oracles.noisy import BernoulliOracle, GaussianOracle
from kc_cli.oracles.replay import ReplayOracle
from kc_cli.settings import Real, Settings


class GaussianParams(Settings):
    noise_variance: Real = Field(0.01, gt=0)


class OracleEntry(NamedTuple):
    model: Model
    params: type[Settings]
    build: Callable[..., Oracle]  # (instance, seed, max_queries, **params)


ORACLES = {
    "dimension": OracleEntry("dimension", Settings, DimensionOracle),
    "gaussian": OracleEntry("gaussian", GaussianParams, GaussianOracle),
    "bernoulli": OracleEntry("bernoulli", Settings, BernoulliOracle),
    "replay": OracleEntry("bernoulli", Settings, ReplayOracle),
    "exact": OracleEntry("exact", Settings, lambda instance, _, cap: ExactOracle(instance, cap)),
}
