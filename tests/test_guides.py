"""The guides, followed step by step. `make guides` brings their outputs and pictures up to date."""

import pytest
from PIL import Image

from tests.guides import GUIDES, follow, is_shown, pictures_of


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch, no_data):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", GUIDES, ids=lambda page: page.stem)
def test_a_guide_shows_what_its_commands_give(page, made):
    guide = page.read_text(encoding="utf-8")
    assert follow(guide) == guide
    assert pictures_of(guide)
    for name in pictures_of(guide):
        with Image.open(name) as drawn, Image.open(page.with_name(name)) as shown:
            assert drawn.size == shown.size


def test_an_output_that_is_not_true_is_noticed():
    guide = "```python\n# sum.py\nprint(1 + 1)\n```\n\n```console\n$ python sum.py\n{}\n```\n"
    assert follow(guide.format(3)) == guide.format(2)


def test_python_that_is_not_true_is_noticed():
    with pytest.raises(AssertionError, match="Expected"):
        follow("```pycon\n>>> 1 + 1\n3\n```\n")


def test_only_timings_and_what_is_left_out_may_differ():
    table = "| runs | seconds |\n| ---: | ------: |\n| {} | {} |\n".format
    assert is_shown(table(5, 0.00125), table(5, 0.1)) and not is_shown(table(6, 1), table(5, 1))
    estimate = "radius: about {} (an estimate)\n".format
    assert is_shown(estimate(31), estimate(29.7)) and not is_shown(estimate(40), estimate(29.7))
    assert is_shown("took 1.5 s\n", "took 20 s\n") and not is_shown("15 ms\n", "20 ms\n")
    assert is_shown("a\nb\nc\nd e\n", "a\n...\nd ...\n") and not is_shown("a\nb\nc\n", "a ...\n")
    assert not is_shown("a\nb\n", "a\n") and not is_shown("a\nb\n", "...\na\n")
