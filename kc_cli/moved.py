"""Modules that have moved since a release can still be imported by their former names."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVES = (  # the former package, the present one, and the modules
    ("algorithms", "algorithms.exact", "lazy naive"),
    ("algorithms", "algorithms.dimension", "betting ds_bet ds_ts ds_ucb forecast"),
    ("algorithms", "algorithms.noisy", "mixture ns_glr ns_tands ns_ts ns_ucb"),
    ("algorithms", "algorithms.bandit", "arms intervals pulls random_sampling"),
    ("algorithms.cover", "algorithms.budget", "baselines choice design ns_cover radius_bound"),
    ("algorithms.cover", "algorithms.budget", "soft_swaps"),
    ("theory", "algorithms.noisy", "weights"),
    ("datasets", "inputs", "bundle images limits options ordering"),
    ("datasets", "inputs.formats", "npy"),
    ("inputs", "inputs.formats", "npy"),
    ("selection", "inputs", "names weights"),
    ("selection", "problem", "groups statement"),
    ("selection", "solving", "anytime batches exact_records from_data from_function from_records"),
)
_RENAMED = {
    "datasets.inputs": "inputs.loading",
    "inputs.paths": "inputs.loading",
    "algorithms.rivals": "algorithms.bandit.sample_means",
    "numerics.pointers": "numerics.jit",
    "selection.result": "solving.selection",  # named in the pickle of a `Selection`
    "selection": "solving",
}
PRESENT_NAMES = {f"kc_cli.{former}": f"kc_cli.{present}" for former, present in _RENAMED.items()}
PRESENT_NAMES |= {
    f"kc_cli.{former}.{module}": f"kc_cli.{present}.{module}"
    for former, present, modules in _MOVES
    for module in modules.split()
}


class FormerNames:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in PRESENT_NAMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(PRESENT_NAMES[module.__name__])
