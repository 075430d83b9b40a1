"""Errors that are the user's to fix, and the wording they share."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file or key and the cause; `kc` exits with code 2."""


class MeasurementError(InputError):
    """A live oracle raised, or answered with something that cannot be used."""


class OutOfRange(MeasurementError):
    """An answer lies outside the stated bounds. Unlike a failed call, it cannot be skipped."""


class InputWarning(UserWarning):
    """A warning about how data in memory was interpreted, such as a column that was left out."""


def suggest(word: object, known: Iterable[str]) -> str:
    """Return a hint for an unknown word: the closest known word, or else a list of them all."""
    choices = sorted(known)
    near = get_close_matches(str(word), choices, n=1)
    return f"did you mean '{near[0]}'?" if near else f"choose from: {', '.join(choices)}"


def missing_extra(what: str, extra: str, package: str) -> str:
    return (
        f"{what} needs {package}: install kc with the extra [{extra}], "
        f"or run: pip install {package}"
    )


def counted(count: float, noun: str) -> str:
    return f"{count:,.12g} {noun}{'' if count == 1 else 's'}"


def some_of(names: Sequence[str], most: int = 8) -> str:
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most:,} more" if len(names) > most else listed
