"""Parsing a config file and its overrides into the validated cells of its sweep."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field

from kc_cli.algorithms import ALGORITHMS
from kc_cli.errors import InputError, suggest
from kc_cli.experiments.cell import FILE_KEYS, FURTHER_KEYS, PLUGINS, Cell, Options, parse_cell
from kc_cli.experiments.keys import SECTIONS, KeyResolver, Values, assign, full_key, params_of
from kc_cli.experiments.user_code import names_user_code
from kc_cli.experiments.yaml_input import parse_yaml
from kc_cli.inputs.formats.layers import files_behind
from kc_cli.inputs.name_lists import is_text_file
from kc_cli.inputs.weights import weights_file
from kc_cli.oracles import ORACLES
from kc_cli.problem.defaults import CONFIG
from kc_cli.problem.objectives import OBJECTIVES
from kc_cli.settings import Real, Settings, parse
from kc_cli.text import read_text

STARTER = Path(__file__).with_name("starter.yaml")
MAX_CELLS, MAX_RUNS = 100_000, 1_000_000
DEFAULT_VALUES: dict[str, list[Any]] = {
    "delta": [0.3, 0.2, 0.1, 0.05, 0.01, 0.005, 0.001],
    "dataset.n": [100, 500, 1000, 5000, 10000],
    "k": [3, 5, 7, 10],
    "outliers": [0, "1%", "2%", "5%", "10%"],
    "algorithm.z": [1, 0.99, 0],
    "algorithm.c_alpha": [0.01, 0.03, 0.1, 0.3, 1],
    "oracle.noise_variance": [0.01, 0.001],
}
# Options of `kc select` that live in a section, and may also stand at the top of a config.
_AS_IN_SELECT = ("metric", "standardize", "sites_are", "time_limit")
_AS_WRITTEN = ("name",)  # 1.10, 007 and no are names of folders, not a number or a flag
Axis = list[Values]  # alternatives, each a set of changes by full key


class Config(NamedTuple):
    name: str
    source: str  # what messages call it
    cells: list[Cell]
    max_predicted: float | None = None  # noisy problems that would cost NS-TS more are left out

    @property
    def files(self) -> list[Path]:
        """Every file that the config reads, including the config itself."""
        files: set[Any] = {self.source}
        for dataset, _, algorithm, options in self.cells:
            amounts = map(weights_file, (options.weights, options.capacity))
            files |= {dataset.path, *(getattr(options, key) for key in FILE_KEYS)}
            files |= {file.path for file in amounts if file}
            if isinstance(options.keep, str) and is_text_file(options.keep):
                files.add(options.keep)
            files.add(algorithm.code and algorithm.code.path)
        paths = (Path(file) for file in files if isinstance(file, str | Path))
        return [file for path in paths for file in files_behind(path)]


class _Filter(Settings):
    max_predicted: Real | None = Field(None, gt=0)


def load_config(
    path: Path | None,
    overrides: Sequence[str] = (),
    param: str | None = None,
    values: str | None = None,
) -> Config:
    """Read a config, or the starter. Its sweep applies first, then `--set`, then `--param`."""
    source = str(path or "the default config")
    document = parse_yaml(read_text(path or STARTER), source, _AS_WRITTEN)
    try:
        if not isinstance(document, dict):
            raise InputError("should hold keys and values; `kc init` writes an example")
        if path is None and param in ("outliers", "radius"):  # the starter's algorithm lacks them
            document = {key: document[key] for key in ("dataset", "k")} | {"name": param}
        name, sweep = document.pop("name", path.stem if path else None), document.pop("sweep", None)
        if not isinstance(sweep, dict | None):
            raise InputError("'sweep' should map keys to lists of values")
        sweep, changes = dict(sweep or {}), []
        limit = document.pop("max_predicted", None)
        for key, value in map(_parse_override, overrides):
            if key == "name":
                name = value
            elif key == "max_predicted":
                limit = value
            elif key.startswith("sweep."):
                sweep[key.removeprefix("sweep.")] = value
            else:
                changes.append((key, value))
        folder = path.parent if path else Path()

        def points_by(keys: KeyResolver) -> list[Values]:
            own = [_axis(key, listed, keys) for key, listed in sweep.items()]
            given = [[{keys.full(key): value for key, value in changes}]]
            if param is not None:
                given.append(_axis(param, _parse_values(param, values), keys))
            anchored = [_anchored(axis, folder) for axis in ([_base(document)], *own)]
            return _combined([*anchored, *given])

        taken = _parameters(points_by(KeyResolver()), "algorithm")
        keys = KeyResolver(of_the_problem=set(FURTHER_KEYS) - taken)
        points = points_by(keys)
        keys.check(taken)
        limit = parse(_Filter, {"max_predicted": limit}).max_predicted
        return Config(_folder_name(name), source, _cells(points), limit)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _base(document: Mapping[str, Any]) -> Values:
    known = (*SECTIONS, *Options.model_fields, *_AS_IN_SELECT, "name", "sweep", "max_predicted")
    for key in document:
        if key not in known:
            home = [s for s in SECTIONS for n in PLUGINS.get(s, [""]) if key in params_of(s, n)]
            hint = f"did you mean '{home[0]}.{key}'?" if home else suggest(key, known)
            raise InputError(f"unknown key '{key}'; {hint}")
    return {
        full_key(key) if key in _AS_IN_SELECT else key: value for key, value in document.items()
    }


def _parse_override(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set takes KEY=VALUE, not '{text}'")
    key = key.strip()
    if key == "name":
        return key, parse_yaml(f"name: {value}", "--set name", _AS_WRITTEN)["name"]
    is_text = key.endswith(("path", "delimiter", "decimal"))
    return key, value if is_text else parse_yaml(value, f"--set {key}")


def _parse_values(param: str, text: str | None) -> Any:
    if text is not None:
        return text if _range(text) else parse_yaml(f"[{text}]", "--values")
    try:
        return DEFAULT_VALUES[full_key(param)]
    except KeyError:
        raise InputError(f"the paper has no values for '{param}'; give --values A,B,...") from None
    except InputError as error:
        raise InputError(f"{error} (for a parameter of your own, give --values)") from None


def _range(text: object) -> range | None:
    """Parse an inclusive range such as `0..19`, or return None."""
    ends = re.fullmatch(r"(\d{1,10})\.\.(\d{1,10})", str(text).strip())
    return range(int(ends[1]), int(ends[2]) + 1) if ends else None


def _axis(key: str, listed: Any, keys: KeyResolver) -> Axis:
    listed = _range(listed) or listed
    if not isinstance(listed, list | range) or not 0 < len(listed) <= MAX_CELLS:
        raise InputError(
            f"'sweep.{key}' should be a list of 1 to {MAX_CELLS:,} values, such as [2, 3]"
        )
    if key not in ("rows", "columns"):
        return [{keys.full(key): value} for value in listed]
    rows = [row for row in listed if isinstance(row, dict)]
    if len(rows) < len(listed):
        raise InputError(f"'sweep.{key}' should be a list of mappings, such as {{n: 100, k: 5}}")
    return [{keys.full(name): value for name, value in row.items()} for row in rows]


def _anchored(axis: Axis, folder: Path) -> Axis:
    """Resolve the paths in an axis relative to the config file's folder."""

    def anchor(key: str, value: Any) -> Any:
        if key in SECTIONS and isinstance(value, dict):
            return {name: anchor(f"{key}.{name}", inner) for name, inner in value.items()}
        if key == "dataset.path" and isinstance(value, str):
            return folder / Path(value).expanduser()
        if key in FILE_KEYS and isinstance(value, str):
            return str(folder / Path(value).expanduser())
        if key == "keep" and isinstance(value, str) and Path(value).suffix:
            return str(path) if is_text_file(path := folder / Path(value).expanduser()) else value
        if key in ("weights", "capacity") and (file := weights_file(value, folder)):
            return f"{file.path}:{file.column}" if file.column else str(file.path)
        if key in ("algorithm", "algorithm.name") and names_user_code(value):
            return str(folder / Path(value).expanduser())
        return value

    return [{key: anchor(key, value) for key, value in changes.items()} for changes in axis]


def _combined(axes: list[Axis]) -> list[Values]:
    if math.prod(map(len, axes)) > MAX_CELLS:
        raise InputError(f"the sweep has more than {MAX_CELLS:,} combinations")
    points: list[Values] = [{"dataset": {}, "oracle": {"name": None}, "algorithm": {}}]
    for axis in axes:
        points = [assign(point, changes) for point in points for changes in axis]
    return points


def _parameters(points: list[Values], section: str) -> set[str]:
    return set().union(*(params_of(section, point[section].get("name")) for point in points))


def _with_defaults(point: Values) -> Values:
    """Fill in the default oracle and algorithm.

    The paper's problem defaults to the dimension oracle, and must name its algorithm. Any other
    defaults to the exact oracle, and one run of its objective's algorithm.
    """
    dataset, oracle, algorithm = (point[section] for section in SECTIONS)
    stated = {key for key in FURTHER_KEYS if point.get(key) is not None}
    stated.add(str(dataset.get("name")))
    stated |= {"sites_are"} if dataset.get("sites_are") else set()
    stated |= {"weights"} if dataset.get("weight_column") is not None else set()
    objective = OBJECTIVES.get(str(point.get("objective"))) or CONFIG.objective(stated)
    is_the_papers = objective.is_sequence and not stated.intersection(CONFIG.cover_with)
    needs_algorithm = "name" not in algorithm and ("objective" in stated or not is_the_papers)
    if oracle.get("name", "") is None:
        default = "dimension" if is_the_papers and not needs_algorithm else "exact"
        oracle = oracle | {"name": default}
    point = point | {"oracle": oracle}
    if not needs_algorithm:
        return point
    name, entry = objective.exact_algorithm, ORACLES.get(str(oracle.get("name")))
    if point.get("capacity") is not None or point.get("redundancy") not in (None, 1):
        name = objective.constrained_algorithm
    elif entry and entry.model not in ALGORITHMS[name].models and objective.noisy_algorithm:
        return point | {"algorithm": {"name": objective.noisy_algorithm} | algorithm}
    return {"repetitions": 1} | point | {"algorithm": {"name": name} | algorithm}


def _cells(points: list[Values]) -> list[Cell]:
    points = list(map(_with_defaults, points))
    for section in PLUGINS:
        # In a list of algorithms, a parameter goes to those that take it.
        taken = _parameters(points, section)
        for point in points:
            others = taken - params_of(section, point[section].get("name"))
            point[section] = {k: v for k, v in point[section].items() if k not in others}
    cells = list(dict.fromkeys(map(parse_cell, points)))
    if sum(cell.options.repetitions for cell in cells) > MAX_RUNS:
        raise InputError(f"the sweep and its 'repetitions' come to more than {MAX_RUNS:,} runs")
    return cells


def _folder_name(name: object) -> str:
    text = str(name)
    if not isinstance(name, str) or re.search(r"[/\\\x00-\x1f]", text) or not text.strip(". "):
        raise InputError(f"'name' must do as a folder's name, and {name!r} does not")
    return text
