import gzip

import pytest

from turnout.errors import InputError
from turnout.files import decode, limits, read_bytes, read_json, read_toml

TEXT = "plats\nGöteborg Sävenäs – Älgarås “väst”\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_usual_encoding_gives_the_same_text(encoding, ending):
    assert decode(TEXT.replace("\n", ending).encode(encoding), "f") == TEXT


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("Wrocław", "cp1250"), ("Москва", "cp1251"), ("Sävenäs", "mac_roman"), ("Sävenäs", "cp850")],
)
def test_another_code_page_is_refused_until_it_is_named(text, encoding):
    data = f"place\n{text}".encode(encoding)
    with pytest.raises(InputError, match=r"f, line 2: .* encoding = "):
        decode(data, "f")
    assert decode(data, "f", encoding) == f"place\n{text}"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("Laxå\n".encode() + "Töreboda".encode("cp1252"), "line 2: the file is UTF-8"),
        (b"PK\x03\x04...", "workbook"),
        (b"some\0thing else", "not text"),
    ],
)
def test_what_is_not_one_text_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        decode(data, "f")


def test_size_is_limited_on_disk_and_unpacked(tmp_path):
    file = tmp_path / "big"
    for data, cause in ((b"0" * 5001, "big: larger"), (gzip.compress(b"0" * 5001), "unpacked")):
        file.write_bytes(data)
        with pytest.raises(InputError, match=cause):
            read_bytes(file, limit=5000)
        assert len(read_bytes(file, limit=5001)) == 5001


def test_json_is_read_gzipped_and_in_utf16(tmp_path):
    (tmp_path / "p").write_bytes(gzip.compress('{"id": "Laxå"}'.encode("utf-16")))
    assert read_json(tmp_path / "p") == {"id": "Laxå"}


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b'{"a": [1,\n 2,]}', "line 2, column .*comma"),
        (b'{"a": 1,5}', "decimal point"),
        (b'{"a": [1', "cut short"),
        (b'{"id": "x", "a": 1, "a": 2}', "id 'x' gives the key 'a' twice"),
        (b'{"a": NaN}', "NaN"),
        (b"[" * 65 + b"]" * 65, "limit of 64 levels"),
        (b"[" * 100_000, "limit of 64 levels"),
        (gzip.compress(b"[1, 2, 3]")[:-6], "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_json_is_refused_by_cause(tmp_path, data, cause):
    (tmp_path / "p").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_json(tmp_path / "p")


def test_nesting_up_to_the_limit_is_read(tmp_path):
    (tmp_path / "p").write_text("[" * limits.NESTING + "]" * limits.NESTING)
    assert read_json(tmp_path / "p")


@pytest.mark.parametrize(
    ("text", "cause"),
    [("a = 1\nb = 1,5", "line 2.*decimal point"), ("a = " + "[" * 9000, "nested")],
    ids=["comma", "deep"],
)
def test_bad_toml_is_refused_by_cause(tmp_path, text, cause):
    (tmp_path / "t").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_toml(tmp_path / "t")
