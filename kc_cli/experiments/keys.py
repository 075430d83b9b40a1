"""Naming a config key, by its dotted path or its short name, and setting it."""

from collections.abc import Mapping
from typing import Any

from kc_cli.datasets.named import NAMED
from kc_cli.errors import InputError, suggest
from kc_cli.experiments.cell import PLUGINS, DatasetConfig, Options

SECTIONS = ("dataset", "oracle", "algorithm")
Values = dict[str, Any]


def params_of(section: str, name: object) -> set[str]:
    """The keys that a section takes when it has this name."""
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
    """`z` -> `algorithm.z`."""
    if str(key) not in _KNOWN_KEYS:
        short = [known for known in _KNOWN_KEYS if ("." in known) == ("." in str(key))]
        raise InputError(f"unknown key '{key}'; {suggest(key, short)}")
    return _KNOWN_KEYS[str(key)]


def assign(values: Values, changes: Mapping[str, Any]) -> Values:
    """A copy of `values` with `changes`, which go by full keys. Names change before parameters."""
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
            # The parameters that only the former name took go with it.
            gone = params_of(section, values[section].get("name")) - params_of(section, value)
            kept = {name: old for name, old in values[section].items() if name not in gone}
            values[section] = kept | {"name": value}
        else:
            raise InputError(f"'{key}' should be a name, not {value!r:.60}")
    return values
