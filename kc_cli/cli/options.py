"""Argument types and options that several commands share."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args, get_origin

import click

if TYPE_CHECKING:
    from pydantic import BaseModel

PATH = click.Path(path_type=Path)
Option = Callable[[Any], Any]  # a decorator, as `click.option` gives

overrides = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Override a config key, such as dataset.n=500 or z=0.9.",
)


def together(*options: Option) -> Option:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def parameters_of(options: Option) -> list[click.Parameter]:
    return list(reversed(options(click.Command(None)).params))


def options_for(model: "type[BaseModel]", keys: Iterable[str]) -> Option:
    """Make a flag for each of these fields. A flag that is not given has the value None."""

    from kc_cli.problem.request import flag_of

    def option_for(key: str) -> Option:
        field = model.model_fields[key]
        settings: dict[str, Any] = dict(field.json_schema_extra)  # type: ignore[arg-type]
        for annotation in _parts(field.annotation):
            if get_origin(annotation) is Literal:
                settings["type"] = click.Choice(get_args(annotation))
            elif get_origin(annotation) is tuple:
                settings["nargs"] = len(get_args(annotation))
            elif annotation is bool:
                settings |= {"is_flag": True, "default": None}
            elif annotation in (int, float):
                settings["type"] = annotation
        return click.option(flag_of(key), help=field.description, **settings)

    return together(*map(option_for, keys))


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for part in get_args(annotation):
        yield from _parts(part)


class GroupedCommand(click.Command):
    """A command whose options stand under headings, and are made only once it is used.

    Those under the heading `UNLISTED` work as well, but the help leaves them out.
    """

    UNLISTED = ""

    def __init__(self, *args: Any, groups: Callable[[], dict[str, Option]], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._make_groups = groups

    @cached_property
    def _groups(self) -> dict[str, list[click.Parameter]]:
        return {heading: parameters_of(options) for heading, options in self._make_groups().items()}

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        grouped = [option for options in self._groups.values() for option in options]
        return [*grouped, *super().get_params(ctx)]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        ungrouped = [own for own in super().get_params(ctx) if isinstance(own, click.Option)]
        for heading, options in (self._groups | {"Help": ungrouped}).items():
            if heading != self.UNLISTED:
                with formatter.section(heading):
                    formatter.write_dl([row for o in options if (row := o.get_help_record(ctx))])
