"""The algorithms, by the name that a config uses. A new one is a file and a line here."""

from kc_cli.algorithms.bandit import random_sampling
from kc_cli.algorithms.base import Algorithm
from kc_cli.algorithms.budget import baselines, ns_cover, ns_mean
from kc_cli.algorithms.constrained import solver as constrained
from kc_cli.algorithms.cover import solver as cover
from kc_cli.algorithms.dimension import ds_bet, ds_ts, ds_ucb
from kc_cli.algorithms.exact import lazy, naive
from kc_cli.algorithms.mean import solver as mean
from kc_cli.algorithms.noisy import ns_glr, ns_spread, ns_tands, ns_ts, ns_ucb
from kc_cli.errors import InputError, suggest

ALGORITHMS: dict[str, Algorithm] = {
    "naive": naive.ALGORITHM,
    "lazy": lazy.ALGORITHM,
    "random": random_sampling.ALGORITHM,
    "ds_ucb": ds_ucb.ALGORITHM,
    "ds_ts": ds_ts.ALGORITHM,
    "ds_bet": ds_bet.ALGORITHM,
    "ns_ucb": ns_ucb.ALGORITHM,
    "ns_ts": ns_ts.ALGORITHM,
    "ns_tands": ns_tands.ALGORITHM,
    "ns_glr": ns_glr.ALGORITHM,
    "ns_spread": ns_spread.ALGORITHM,
    "cover": cover.ALGORITHM,
    "mean": mean.ALGORITHM,
    "constrained": constrained.ALGORITHM,
    "ns_cover": ns_cover.ALGORITHM,
    "ns_mean": ns_mean.ALGORITHM,
    "equal_sampling": baselines.EQUAL_SAMPLING,
    "averaged": baselines.AVERAGED,
    "random_picks": baselines.RANDOM_PICKS,
}


def find_algorithm(name: str, *models: str) -> Algorithm:
    """The algorithm of this name, which must fit one of the oracle `models` on offer."""
    if name not in ALGORITHMS:
        raise InputError(f"unknown algorithm '{name}'; {suggest(name, ALGORITHMS)}")
    fitting = [key for key, entry in ALGORITHMS.items() if set(models) & set(entry.models)]
    if name not in fitting and models == ("unstated",):
        raise InputError(
            f"algorithm '{name}' needs --noise or --bounds; {', '.join(fitting)} do not"
        )
    if name not in fitting:
        raise InputError(
            f"algorithm '{name}' needs the {' or '.join(ALGORITHMS[name].models)} oracle, "
            f"not {' or '.join(models)}; these fit: {', '.join(fitting)}"
        )
    return ALGORITHMS[name]
