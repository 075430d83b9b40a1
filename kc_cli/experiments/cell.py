"""A cell: one fully specified setting of an experiment, to be repeated."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, get_args

from pydantic import Field, StrictStr, field_validator, model_validator

from kc_cli.algorithms import ALGORITHMS, find_algorithm
from kc_cli.algorithms.base import Algorithm
from kc_cli.datasets import Kind
from kc_cli.datasets.metrics import Metric
from kc_cli.datasets.named import NAMED
from kc_cli.errors import InputError, suggest
from kc_cli.experiments.user_algorithm import parse_params, user_algorithm
from kc_cli.experiments.user_code import UserCode, names_user_code, read_user_code
from kc_cli.inputs import ReadOptions
from kc_cli.oracles import ORACLES
from kc_cli.problem.request import ProblemOptions, Request, RunOptions
from kc_cli.settings import Seed, Settings, Whole, parse

KINDS: tuple[Kind, ...] = tuple(kind for kind in get_args(Kind) if kind != "measurements")
# The problem options that go beyond the paper's problem, which has only k and a first center.
FURTHER_KEYS = tuple(key for key in ProblemOptions.model_fields if key not in ("k", "first_center"))
FILE_KEYS = ("sites", "items", "roads", "nodes")  # in which a text is always a path
# A run identifies these by the data's fingerprint.
DATA_KEYS = (*FILE_KEYS, "weights", "capacity", "road_cost", "travel")
PLUGINS: dict[str, Mapping[str, Any]] = {"oracle": ORACLES, "algorithm": ALGORITHMS}


class Origin(ReadOptions):
    """Where the items come from."""

    name: str
    path: Path | None = None
    split: str | None = None
    fallback: str | None = None


class DatasetConfig(Origin):
    """A config's dataset section: the source, which of its items to take, and the metric."""

    n: Whole | None = Field(None, ge=1)
    instance_seed: Seed | Literal["affordable"] | None = None
    binarize: bool = False
    metric: Metric | None = None
    standardize: bool | None = None

    @model_validator(mode="after")
    def _names_a_source(self) -> "DatasetConfig":
        if self.name not in (known := [*NAMED, *KINDS]):
            raise ValueError(f"unknown dataset '{self.name}'; {suggest(self.name, known)}")
        if self.fallback and self.fallback not in NAMED:
            raise ValueError(f"unknown fallback '{self.fallback}'; {suggest(self.fallback, NAMED)}")
        if self.name in KINDS and self.path is None:
            raise ValueError(f"'{self.name}' needs dataset.path")
        of_a_name, of_a_file = ("split", "fallback"), ("path", *ReadOptions.model_fields)
        for key in of_a_name if self.name in KINDS else of_a_file:
            if getattr(self, key) is not None:
                raise ValueError(f"'{self.name}' takes no dataset.{key}")
        return self

    @property
    def source(self) -> Origin:
        return Origin.model_construct(**{key: getattr(self, key) for key in Origin.model_fields})


class Options(RunOptions):
    """The top-level keys of a config, outside its sections."""

    first_center: Annotated[Whole, Field(ge=0)] | StrictStr = 0
    repetitions: Whole = Field(20, ge=1)

    @field_validator("keep", *DATA_KEYS)
    @classmethod
    def _word_or_list(cls, value: Any) -> Any:
        entries = tuple(value) if isinstance(value, list | tuple) else (value,)
        if value is not None and any(type(entry) not in (str, int, float) for entry in entries):
            raise ValueError("should be a name, or a list of names or numbers")
        return entries if isinstance(value, list) else value  # a cell must be hashable

    @model_validator(mode="after")
    def _has_a_size(self) -> "Options":
        if self.only_scores and not self.keep:
            raise ValueError("'k' is missing")
        return self

    @property
    def beyond_the_paper(self) -> dict[str, Any]:
        return self.model_dump(include=set(FURTHER_KEYS), exclude_defaults=True)


class Inputs(NamedTuple):
    """Everything that determines which data a cell loads."""

    source: Origin
    request: Request  # only the `DATA_KEYS`, and the options that affect how they are read


class Plugin(NamedTuple):
    """An oracle or an algorithm that a config names, with its parameters."""

    name: str
    params: Settings
    code: UserCode | None = None  # for an algorithm of the user's own

    def as_config(self) -> dict[str, Any]:
        name = f"{self.code.path}:{self.code.function}" if self.code else self.name
        return {"name": name, **self.params.model_dump()}


class Cell(NamedTuple):
    dataset: DatasetConfig
    oracle: Plugin
    algorithm: Plugin
    options: Options

    @property
    def inputs(self) -> Inputs:
        stated = {key: getattr(self.options, key) for key in DATA_KEYS}
        affects_reading = self.options.sites is not None or self.dataset.metric == "gower"
        stated["metric"] = self.dataset.metric if affects_reading else None
        stated["objective"] = None if self.options.items is None else self.options.objective
        return Inputs(self.dataset.source, Request.model_construct(**stated))

    @property
    def request(self) -> Request:
        """The `kc select` request that is equivalent to this cell."""
        return Request.model_construct(
            **{key: getattr(self.options, key) for key in RunOptions.model_fields},
            metric=self.dataset.metric,
            standardize=bool(self.dataset.standardize),
            algorithm=self.algorithm.name,
        )

    @property
    def version(self) -> int | str:
        """The algorithm's version. That of a user's algorithm changes whenever its file does."""
        code = self.algorithm.code
        return code.version if code else ALGORITHMS[self.algorithm.name].version

    def load_algorithm(self) -> Algorithm:
        code = self.algorithm.code
        return user_algorithm(code) if code else ALGORITHMS[self.algorithm.name]

    def with_dataset(self, **changes: Any) -> "Cell":
        return self._replace(dataset=self.dataset.model_copy(update=changes))

    def as_config(self) -> dict[str, Any]:
        """Return a config that reproduces this cell, with the paper's defaults spelled out."""
        return {
            "dataset": self.dataset.model_dump(mode="json", exclude_none=True),
            "oracle": self.oracle.as_config(),
            "algorithm": self.algorithm.as_config(),
            **self.options.model_dump(exclude=set(FURTHER_KEYS)),
            **self.options.beyond_the_paper,
        }


def parse_cell(values: Mapping[str, Any]) -> Cell:
    """Validate a config that has no sweep left in it, and whose sections are mappings."""
    options = dict(values)
    dataset = parse(DatasetConfig, options.pop("dataset"), "dataset")
    oracle = _parse_plugin("oracle", options.pop("oracle"))
    algorithm = _parse_plugin("algorithm", options.pop("algorithm"))
    if not algorithm.code:
        find_algorithm(algorithm.name, ORACLES[oracle.name].model)
    return Cell(dataset, oracle, algorithm, parse(Options, options))


def _parse_plugin(section: str, values: Mapping[str, Any]) -> Plugin:
    params, known = dict(values), PLUGINS[section]
    name = params.pop("name", None)
    if name is None:
        raise InputError(f"'{section}.name' is missing; choose from: {', '.join(known)}")
    if section == "algorithm" and names_user_code(name):
        code = read_user_code(name)
        return Plugin(code.name, parse_params(code, params), code)
    if section == "algorithm" and re.search(r"\.py$|:", str(name)):
        raise InputError(f"unknown algorithm '{name}'; name one of your own as FILE.py:FUNCTION")
    if str(name) not in known:
        raise InputError(f"unknown {section} '{name}'; {suggest(name, known)}")
    return Plugin(name, parse(known[name].params, params, section))
