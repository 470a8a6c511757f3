import os

import pytest

from turnout.cores import usable_cores
from turnout.errors import InputError


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 8),
        ({"cpu.max": "max 100000\n"}, 8),
        ({"cpu.max": "150000 100000\n"}, 2),
        ({"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 8),
    ],
)
def test_a_containers_quota_limits_the_threads(files, expected, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == expected


def test_the_setting_wins(monkeypatch):
    monkeypatch.setenv("TURNOUT_THREADS", "12")
    assert usable_cores() == 12
    monkeypatch.setenv("TURNOUT_THREADS", "0")
    with pytest.raises(InputError, match="TURNOUT_THREADS"):
        usable_cores()
