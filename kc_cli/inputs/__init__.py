"""A user's files, arrays and frames -> a Dataset."""

from kc_cli.inputs.arrays import from_array
from kc_cli.inputs.memory import load
from kc_cli.inputs.options import ReadOptions
from kc_cli.inputs.paths import previews, read_input, read_stream

__all__ = ["ReadOptions", "from_array", "load", "previews", "read_input", "read_stream"]
