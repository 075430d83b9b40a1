"""A user's files, arrays and frames -> a Dataset, with the Reading that says how.

`formats/` opens a file as one of the `tables/`. `guessing/` turns the table and the user's options
into a plan, which is a full set of options. `building/` reads by that plan, and guesses nothing.
"""

from kc_cli.inputs.description import summary
from kc_cli.inputs.loading import from_array, load, read_input
from kc_cli.inputs.options import ReadOptions

__all__ = ["ReadOptions", "from_array", "load", "read_input", "summary"]
