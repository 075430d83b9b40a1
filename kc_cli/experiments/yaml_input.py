"""YAML as users mean it: 1e-3 is a number, a repeated key is a mistake, and size is bounded."""

import re
from collections.abc import Collection
from typing import Any

import yaml

from kc_cli.errors import InputError

MAX_CHARACTERS = 1_000_000
MAX_VALUES = 100_000  # with aliases expanded


class _Loader(yaml.SafeLoader):
    pass


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+.0123456789"
)


def _integer(loader: _Loader, node: yaml.ScalarNode) -> int:
    # YAML 1.1 reads 010 as eight.
    return int(node.value) if node.value.isdigit() else loader.construct_yaml_int(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _integer)


def parse_yaml(text: str, source: str, as_written: Collection[str] = ()) -> Any:
    """Parse YAML. Scalars under the top-level keys in `as_written` stay text, unless null."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{source}: longer than the limit of {MAX_CHARACTERS:,} characters")
    try:
        # Text pasted from a page comes with no-break spaces.
        loader = _Loader(text.replace("\xa0", " "))
        root = loader.get_single_node()
        if root is None:
            return None
        _check(root, source)
        if isinstance(root, yaml.MappingNode):
            root.value = [
                (key, _as_text(value) if key.value in as_written else value)
                for key, value in root.value
            ]
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        cause = "indent with spaces, not tabs" if "'\\t'" in str(error.problem) else error.problem
        raise InputError(f"{source}{line}: not valid YAML: {cause}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None


def _as_text(node: yaml.Node) -> yaml.Node:
    if not isinstance(node, yaml.ScalarNode) or node.tag == "tag:yaml.org,2002:null":
        return node
    return yaml.ScalarNode("tag:yaml.org,2002:str", node.value)


def _check(root: yaml.Node, source: str) -> None:
    pending = [root]
    for _ in range(MAX_VALUES):
        node = pending.pop()
        if isinstance(node, yaml.SequenceNode):
            pending += node.value
        elif isinstance(node, yaml.MappingNode):
            seen = set()
            for key, value in node.value:
                where = f"{source}, line {key.start_mark.line + 1}"
                if not isinstance(key, yaml.ScalarNode):
                    raise InputError(f"{where}: a key must be a plain word")
                if key.value in seen:
                    raise InputError(f"{where}: key '{key.value}' is given twice")
                seen.add(key.value)
                pending.append(value)
        if not pending:
            return
        if len(pending) > MAX_VALUES:
            break
    raise InputError(f"{source}: holds more than {MAX_VALUES:,} values once aliases are expanded")
