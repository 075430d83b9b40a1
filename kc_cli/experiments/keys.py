"""Resolving config keys from their short names or dotted paths, and setting their values."""

from collections.abc import Collection, Mapping
from typing import Any

from kc_cli.datasets.named import NAMED
from kc_cli.errors import InputError, suggest
from kc_cli.experiments.cell import FURTHER_KEYS, PLUGINS, DatasetConfig, Options
from kc_cli.experiments.user_algorithm import defaults_of
from kc_cli.experiments.user_code import names_user_code, read_user_code

SECTIONS = ("dataset", "oracle", "algorithm")
Values = dict[str, Any]


def params_of(section: str, name: object) -> set[str]:
    """Return the keys that a section takes for the dataset, oracle or algorithm `name`."""
    if section == "algorithm" and names_user_code(name):
        return set(defaults_of(read_user_code(str(name))))
    if section != "dataset":
        entry = PLUGINS[section].get(str(name))
        return set(entry.params.model_fields) if entry else set()
    named = NAMED.get(str(name))
    foreign = {"split", "fallback"} if named is None else set() if named.splits else {"split"}
    return set(DatasetConfig.model_fields) - foreign - {"name"}


def _known_keys() -> dict[str, str]:
    known = {key: key for key in (*SECTIONS, *Options.model_fields)}
    for section in SECTIONS:
        known[f"{section}.name"] = f"{section}.name"
        for name in PLUGINS.get(section, NAMED):
            for key in params_of(section, name):
                known[key] = known[f"{section}.{key}"] = f"{section}.{key}"
    return known


_KNOWN_KEYS = _known_keys()


def full_key(key: object) -> str:
    """Expand a short key to its dotted path, such as `z` to `algorithm.z`."""
    if str(key) not in _KNOWN_KEYS:
        raise _unknown(str(key))
    return _KNOWN_KEYS[str(key)]


def _unknown(key: str, more: Collection[str] = ()) -> InputError:
    alike = {known for known in (*_KNOWN_KEYS, *more) if ("." in known) == ("." in key)}
    return InputError(f"unknown key '{key}'; {suggest(key, alike)}")


class KeyResolver:
    """Resolves keys before the algorithms, and so a user's own parameters, are known.

    A word such as `weights` is a problem option, unless an algorithm has a parameter of that name.
    """

    def __init__(self, of_the_problem: Collection[str] = ()) -> None:
        self._guessed: dict[str, str] = {}
        self._of_the_problem = of_the_problem

    def full(self, key: object) -> str:
        """Expand a key. An unknown word is taken for an algorithm's parameter, pending `check`."""
        param = str(key).removeprefix("algorithm.")
        if key in self._of_the_problem:
            return str(key)
        if key in FURTHER_KEYS:
            return f"algorithm.{key}"
        if str(key) in _KNOWN_KEYS or not param.isidentifier():
            return full_key(key)
        self._guessed[param] = str(key)
        return f"algorithm.{param}"

    def check(self, taken: Collection[str]) -> None:
        """Refuse any guessed key that is not in `taken`, the parameters of all the algorithms."""
        for param, key in self._guessed.items():
            if param not in taken:
                raise _unknown(key, [*taken, *(f"algorithm.{name}" for name in taken)])


def assign(values: Values, changes: Mapping[str, Any]) -> Values:
    """Return `values` with `changes`, given by full key. Names are set before parameters."""
    values = dict(values)
    for key in sorted(changes, key=lambda key: (key not in SECTIONS, not key.endswith(".name"))):
        section, _, param = key.partition(".")
        value = changes[key]
        if section not in SECTIONS:
            values[key] = value
        elif not param and isinstance(value, dict):
            values[section] = value
        elif param not in ("", "name"):
            values[section] = values[section] | {param: value}
        elif isinstance(value, str):
            # Drop the parameters that the old name took and the new one does not.
            gone = params_of(section, values[section].get("name")) - params_of(section, value)
            kept = {name: old for name, old in values[section].items() if name not in gone}
            values[section] = kept | {"name": value}
        else:
            raise InputError(f"'{key}' should be a name, not {value!r:.60}")
    return values
