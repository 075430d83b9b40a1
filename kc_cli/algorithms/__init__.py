"""The algorithms, by the name that a config uses. A new one is a file and a line here."""

from collections import UserDict
from collections.abc import MutableMapping
from importlib import import_module
from typing import Any

from kc_cli.algorithms.base import Algorithm
from kc_cli.errors import InputError, suggest

# Each one's module, and its name there unless that is ALGORITHM.
_PLACES = {
    "naive": "exact.naive",
    "lazy": "exact.lazy",
    "random": "bandit.random_sampling",
    "ds_ucb": "dimension.ds_ucb",
    "ds_ts": "dimension.ds_ts",
    "ds_bet": "dimension.ds_bet",
    "ns_ucb": "noisy.ns_ucb",
    "ns_ts": "noisy.ns_ts",
    "ns_tands": "noisy.ns_tands",
    "ns_glr": "noisy.ns_glr",
    "ns_spread": "noisy.ns_spread",
    "cover": "cover.solver",
    "mean": "mean.solver",
    "constrained": "constrained.solver",
    "ns_cover": "budget.ns_cover",
    "ns_mean": "budget.ns_mean",
    "equal_sampling": "budget.baselines:EQUAL_SAMPLING",
    "averaged": "budget.baselines:AVERAGED",
    "random_picks": "budget.baselines:RANDOM_PICKS",
}


class _Registry(UserDict[str, Any]):
    """Imports an algorithm when it is first looked up, so that a command loads only its own."""

    def __getitem__(self, name: str) -> Algorithm:
        if isinstance(place := self.data[name], str):
            module, _, attribute = place.partition(":")
            self.data[name] = getattr(
                import_module(f"{__name__}.{module}"), attribute or "ALGORITHM"
            )
        return self.data[name]


ALGORITHMS: MutableMapping[str, Algorithm] = _Registry(_PLACES)


def find_algorithm(name: str, *models: str) -> Algorithm:
    """The algorithm of this name, which must fit one of the oracle `models` on offer."""
    if name not in ALGORITHMS:
        raise InputError(f"unknown algorithm '{name}'; {suggest(name, ALGORITHMS)}")
    if set(models) & set(ALGORITHMS[name].models):
        return ALGORITHMS[name]
    fitting = [key for key, entry in ALGORITHMS.items() if set(models) & set(entry.models)]
    if models == ("unstated",):
        raise InputError(
            f"algorithm '{name}' needs --noise or --bounds; {', '.join(fitting)} do not"
        )
    raise InputError(
        f"algorithm '{name}' needs the {' or '.join(ALGORITHMS[name].models)} oracle, "
        f"not {' or '.join(models)}; these fit: {', '.join(fitting)}"
    )
