"""CSV and its kin: any text that no other format has claimed."""

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.errors import InputError
from kc_cli.inputs.formats.base import File, Format
from kc_cli.inputs.formats.foreign import refusal_of_text
from kc_cli.inputs.tables import read_table


def _read(file: File, kind: Kind | None) -> Dataset:
    try:
        return read_table(file.text, file.source, kind, file.options)
    except InputError as error:
        raise refusal_of_text(file) or error from None


FORMAT = Format((".csv", ".tsv", ".txt", ".dat"), lambda file: True, _read)
