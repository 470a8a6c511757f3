"""Seeded properties of the parsers. tests/benchmarks/fuzz.py runs the same targets for longer."""

import csv
import io
import random
import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.benchmarks.fuzz_targets import TARGETS
from turnout.files import Findings, parse_table
from turnout.files.times import TimeReader

ODD_WORDS = [
    "",
    "0",
    "-1",
    "99",
    "9" * 20,
    "null",
    "[]",
    "{}",
    "NaN",
    "é",
    "\\ud800",
    '"',
    "\n",
    "٣",
]


def damaged(text, rng):
    words = re.findall(r"\w+|\W", text)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(words))
        other = rng.choice([rng.choice(ODD_WORDS), rng.choice(words), words[at] * 2])
        digits = re.sub(r"\d", lambda d: rng.choice([d[0], d[0], rng.choice("0129")]), words[at])
        words[at] = digits if digits != words[at] else other
    return "".join(words).encode()


@pytest.mark.parametrize("name", TARGETS)
def test_damaged_input_is_read_or_refused_and_never_crashes(name):
    rng, target = random.Random(name), TARGETS[name]
    for _ in range(400):
        target.run(damaged(rng.choice(target.seeds), rng))


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S%z",
        "%Y-%m-%d %H:%M:%S.000Z",
        "%d.%m.%Y %H:%M:%S UTC",
        "%a %d %b %Y, %I:%M:%S %p +00:00",
        "%B %d, %Y %H.%M.%S GMT",
        "%Y%m%dT%H%M%SZ",
    ],
)
def test_any_time_reads_back_from_each_spelling(spelling):
    rng, reader = random.Random(spelling), TimeReader(ZoneInfo("Europe/Helsinki"))
    for _ in range(300):
        time = datetime(2002, 1, 1, tzinfo=UTC) + timedelta(seconds=rng.randrange(3 * 10**9))
        assert reader.moment(time.strftime(spelling)) == time
        assert reader.moment(f"{time.timestamp():.0f}000") == time
        assert reader.moment(f"{time:%H%M%S}", time.date()) == time.replace(tzinfo=None)


@pytest.mark.parametrize("delimiter", ",;\t|")
def test_any_cells_read_back_from_a_table(delimiter):
    rng, signs = random.Random(delimiter), ',;|"åé 1\t\n'
    for _ in range(150):
        rows = [
            {name: f"x{''.join(rng.choices(signs, k=4))}x" for name in "abc"}
            for _ in range(rng.randint(1, 5))
        ]
        writer = csv.DictWriter(
            text := io.StringIO(), "abc", delimiter=delimiter, lineterminator="\n"
        )
        writer.writeheader()
        writer.writerows(rows)
        table = parse_table(text.getvalue(), "t", "abc", [], Findings())
        assert [row.cells for row in table.rows] == rows
