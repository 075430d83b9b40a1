import pytest

from kc_cli import text
from kc_cli.errors import InputError
from kc_cli.text import decode, read_text, split_rows, spreadsheet_safe


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    path = tmp_path / "config.yaml"
    path.write_bytes(f"name: café{newline}k: 3{newline}".encode(encoding))
    assert read_text(path) == "name: café\nk: 3\n"


def test_a_guessed_code_page_is_announced_and_can_be_overruled(caplog):
    raw = "Киев".encode("cp1251")
    assert decode(raw, "f", "cp1251") == "Киев"
    assert not caplog.text
    decode(raw, "f")
    assert "--encoding" in caplog.text


@pytest.mark.parametrize(
    "raw, encoding, message",
    [
        ("é\n".encode() + b"\xff", None, "line 2: not valid UTF-8"),
        (b"\x80\x04\0\0\0\0abcd", None, "not a text file"),
        (b"a", "klingon", "not a known text encoding"),
    ],
)
def test_undecodable_bytes(raw, encoding, message):
    with pytest.raises(InputError, match=message):
        decode(raw, "f", encoding)


def test_absent_and_oversized_files(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="cannot read"):
        read_text(tmp_path / "f")
    (tmp_path / "f").write_text("abc")
    monkeypatch.setattr(text, "MAX_TEXT_BYTES", 2)
    with pytest.raises(InputError, match="limit"):
        read_text(tmp_path / "f")


def test_rows_keep_their_line_numbers():
    rows = split_rows('sep=;\n a ; "b;\nc"\n;\n\n1,5;"say ""hi"""\n', "f")
    assert list(rows) == [(2, ["a", "b;\nc"]), (6, ["1,5", 'say "hi"'])]


def test_an_open_quote_does_not_swallow_the_file():
    with pytest.raises(InputError, match="line 2: a quote is never closed"):
        list(split_rows('1,a\n2,"b\n3,c\n', "f"))


@pytest.mark.parametrize("cell", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\tx"])
def test_formulas_become_text(cell):
    assert spreadsheet_safe(cell) == "'" + cell


@pytest.mark.parametrize("cell", ["", "shoe", "-1.5", "a=b"])
def test_other_cells_are_untouched(cell):
    assert spreadsheet_safe(cell) == cell
