"""A kernel is compiled again whatever is wrong with its cache."""

import pytest

from turnout.kernels import kernel, watch_compiler


def double(number):
    return 2 * number


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TURNOUT_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def compiles():
    compiled = []
    with watch_compiler(compiled.append):
        assert kernel(double)(21) == 42
    return bool(compiled)


def flip_a_bit(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-100], flip_a_bit])
def test_a_damaged_kernel_is_compiled_again_and_mended(folder, damage, caplog):
    assert (compiles(), compiles()) == (True, False)
    (file,) = folder.rglob("*.kernel")
    file.write_bytes(damage(file.read_bytes()))
    assert (compiles(), compiles()) == (True, False)
    assert "damaged" in caplog.text


def test_a_cache_that_cannot_be_written_is_done_without(folder, caplog):
    folder.write_text("a file, where the folder should be")
    assert (compiles(), compiles()) == (True, True)
    assert caplog.text.count("TURNOUT_CACHE_DIR") == 1
