"""Random ways in which people save, and spoil, a table."""

import csv
import io
import re
from datetime import datetime

TIME_FORMATS = [
    "%Y-%m-%dT%H:%M:00",
    "%d.%m.%Y %H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d %b %Y %H.%M",
    "%Y%m%d%H%M",
]
_DEBRIS = [*',;"\n\t|#-:.=[]\0', "", "1e999", "99999999999999999999", "24:00", "é", "²", "NA"]


class Habits:
    """One person's program and locale."""

    def __init__(self, rng):
        self.rng = rng
        self.encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
        self.delimiter, self.mark = rng.choice([",.", ";,", ";.", "\t,", "\t."])
        self.time_format = rng.choice(TIME_FORMATS)

    def save(self, text):
        rng = self.rng
        header, *rows = csv.reader(io.StringIO(text))
        case = rng.choice([str, str.upper, lambda name: name.replace("_", " ").title()])
        table = [[case(name) for name in header], *([*map(self.respell, row)] for row in rows)]
        order = rng.sample(range(len(header)), len(header))
        pad = rng.choice(["", " ", "\xa0"])
        table = [[f"{pad}{row[column]}{pad}" for column in order] for row in table]
        for _ in range(rng.randrange(3)):
            table.insert(rng.randrange(len(table) + 1), rng.choice([[], [""] * len(header)]))
        if rng.random() < 0.5:
            table.insert(0, ["Export, March; all trains"])
        stream = io.StringIO()
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        ending = rng.choice(["\n", "\r\n"])
        writer = csv.writer(
            stream, delimiter=self.delimiter, quoting=quoting, lineterminator=ending
        )
        writer.writerows(table)
        return stream.getvalue().encode(self.encoding)

    def respell(self, cell):
        if re.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d", cell):
            return datetime.fromisoformat(cell).strftime(self.time_format)
        return cell.replace(".", self.mark) if re.fullmatch(r"\d+\.\d+", cell) else cell


def damage(text, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(text) + 1)
        text = text[:start] + rng.choice(_DEBRIS) + text[start + rng.choice([0, 1, 5, 30]) :]
    return text
