from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.basics.errors import UsageError
from hil.files.text import as_utf8, read_text

TEXT = 'name = "Müller"\nlimit = "5 µA ± 1 at 25 °C"\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_text(tmp_path, encoding, newline):
    path = tmp_path / "a.toml"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text(path, max_bytes=1000) == TEXT


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"x" * 101, "too large.*100 bytes"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (TEXT.encode("utf-16")[:21], "cut short"),
        ("a\nЖилищ".encode("cp1251"), "line 2.*UTF-8"),
        ("5 µA".encode("cp437"), "line 1.*0xE6"),
        ("µA".encode() + "µA".encode("cp1252"), "UTF-8"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, data, cause):
    path = tmp_path / "a.toml"
    path.write_bytes(data)
    with pytest.raises(UsageError, match=rf"a\.toml.*{cause}"):
        read_text(path, max_bytes=100)


def test_a_missing_file_and_a_folder(tmp_path):
    for path, cause in [(tmp_path / "gone", "no such file"), (tmp_path, "folder")]:
        with pytest.raises(UsageError, match=cause):
            read_text(path, max_bytes=100)


@settings(derandomize=True, deadline=None)
@given(st.binary(max_size=40))
def test_any_bytes_give_clean_text_or_a_usage_error(data):
    try:
        text = as_utf8(data, Path("a")).decode("utf-8")
    except UsageError:
        return
    assert not {"\r", "\0"} & set(text)
