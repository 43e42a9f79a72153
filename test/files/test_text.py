import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking_nodes.core.errors import InputError
from tracking_nodes.files.names import clean_name, resolve_name
from tracking_nodes.files.text import decode, load

TEXT = "beacon,x\nKüche,1.5\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"]
)
def test_every_encoding_and_line_ending_gives_the_same_text(encoding, ending):
    file = decode(TEXT.replace("\n", ending).encode(encoding), "map")
    assert (file.text, file.guessed) == (TEXT, encoding == "cp1252")


def test_a_stray_byte_and_a_code_fence_leave_the_rest_alone():
    assert decode(TEXT.encode() + b"S\xfcd", "map").text == TEXT + "Süd"
    assert decode(f"```csv\n{TEXT}```".encode(), "map").text == "\n" + TEXT


def test_the_remains_of_a_power_cut_are_dropped():
    assert decode(codecs.BOM_UTF8 + TEXT.encode() + bytes(9000), "map").text == TEXT
    assert decode(TEXT.encode() + "ü".encode()[:1], "map").text == TEXT


@pytest.mark.parametrize(("data", "cause"), [(b"PK\x03\x04abc", "spreadsheet"), (b"\x7fELF\0\1\2\3", "not a text")])
def test_other_files_are_named(data, cause):
    with pytest.raises(InputError, match=cause):
        decode(data, "map")


def test_a_large_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(10**11)
    with pytest.raises(InputError, match="limit of 256 MB"):
        load(tmp_path / "huge")


@given(st.binary(max_size=60))
def test_any_bytes_give_text_or_a_refusal(data):
    try:
        assert not set(decode(data, "file").text) & {"\r", "\0", "\ufeff"}
    except InputError as refusal:
        assert str(refusal).startswith("file is")


def test_names_match_across_spellings_only_where_that_is_unambiguous():
    assert [clean_name(each) for each in (" 1.0 ", "007", "1.10", "1E03")] == ["1", "007", "1.10", "1E03"]
    assert [resolve_name(each, ["007", "A1", "0"]) for each in ("7", "7.0", "a1", "00", "8")] == [
        "007",
        "007",
        "A1",
        "0",
        "8",
    ]
    assert resolve_name("001", ["1", "01"]) == "001"
