"""The shortcuts for millions of names, against the treatment of each name on its own."""

import numpy as np

from kc_cli.inputs import ordering
from kc_cli.inputs.tables import ids

NAMES = [
    *("7", "007", "7.0", "7,0", "7e0", "1E03", "+7", "-7", "1 000", "1'000", "1\u2019000", "7.5"),
    *("\u0667", "\u22120", "1\u202f000", "'=a", "'a", "a\u00a0b", "e\u0301", "\u00e9", "e", ""),
    *("a", "A7", "a7", "a07", "a10", "a", "b2", "a7b", "10", "9" * 19, "2\n3"),
]


def some_names(rng, count):
    few = [NAMES[i] for i in rng.integers(len(NAMES), size=rng.integers(1, 4))]
    return [few[i] for i in rng.integers(len(few), size=count)]


def test_columns_are_numbered_as_if_each_name_were_normalized():
    rng = np.random.default_rng(0)
    for _ in range(1000):
        columns = [some_names(rng, 4), some_names(rng, 4)]
        expected = [
            own
            if "".join(own).isdecimal()
            else [ids._canonical(name, ids.could_be_ids(own)) for name in own]
            for own in columns
        ]
        codes, names = ids.encode_columns(columns)
        assert [[names[code] for code in column] for column in codes.T] == expected
        assert names == list(dict.fromkeys(expected[0] + expected[1]))


def test_natural_order_is_by_each_name_s_parts():
    rng = np.random.default_rng(0)
    for _ in range(2000):
        names = some_names(rng, rng.integers(5))
        assert ordering.natural_order(names) == sorted(sorted(names), key=ordering._key)
    assert ordering.natural_order(["n10", "n9", "n100"]) == ["n9", "n10", "n100"]
