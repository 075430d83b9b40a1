"""How strongly a table or an array speaks for a reading."""

from enum import IntEnum


class Evidence(IntEnum):
    NONE = 0
    DOUBTFUL = 1  # it could be chance, so the user is asked
    LIKELY = 2  # from statistics of the values
    CLEAR = 3  # from the headers, or from a pattern that chance does not give
