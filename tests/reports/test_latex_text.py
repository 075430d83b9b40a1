import pytest

from kc_cli.reports.latex import escape


@pytest.mark.parametrize(
    "text, escaped",
    [
        ("Straße", r"Stra\ss{}e"),
        ("Tromsø", r"Troms\o{}"),
        ("Łódź", r"\L{}\'{o}d\'{z}"),
        ("Gyo\u030br", r"Gy\H{o}r"),
        ("δ", r"$\delta$"),
        ("東", "{[}U+6771{]}"),
    ],
)
def test_letters_that_latex_has_are_printed_as_themselves(text, escaped):
    assert escape(text) == escaped
