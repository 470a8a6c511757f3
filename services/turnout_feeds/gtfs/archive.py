"""The tables of a GTFS feed, in a zip archive or a folder."""

import io
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from turnout.errors import InputError
from turnout.files import Findings, Row, decode, limits, parse_table, read_bytes
from turnout.files.text import read_at_most, too_large


class Archive:
    def __init__(self, path: Path) -> None:
        self.path, self.findings = path, Findings()
        self.faulty_trips: set[str | None] = set()
        self._zip = None
        if path.is_dir():
            names = [file.name for file in path.iterdir()]
        else:
            try:
                self._zip = zipfile.ZipFile(io.BytesIO(read_bytes(path)))
            except zipfile.BadZipFile:
                raise InputError(f"{path}: not a whole zip archive, nor a folder") from None
            names = self._zip.namelist()
        # People zip the folder instead of its files, so a table may lie at any depth.
        deepest_first = sorted(names, key=lambda name: -name.count("/"))
        self._members = {PurePosixPath(name).name.lower(): name for name in deepest_first}

    def has(self, table: str) -> bool:
        return f"{table}.txt" in self._members

    def rows(
        self,
        table: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        keep: Callable[[dict[str, str]], bool] | None = None,
    ) -> list[Row]:
        origin = self._origin(table)
        if not self.has(table):
            raise InputError(f"{self.path}: not a GTFS feed, since it has no {table}.txt")
        text = decode(self._read(self._members[f"{table}.txt"], origin), origin)
        return parse_table(text, origin, required, optional, self.findings, keep).rows

    @contextmanager
    def reading(self, table: str, row: Row) -> Iterator[dict[str, str]]:
        """A row's cells. An empty or bad one is recorded as an error, and ends the block."""
        try:
            yield row.cells
        except KeyError as error:
            cause = "the cell is empty, and needs a value"
            self.findings.error(self._origin(table), row.number, str(error.args[0]), cause)
            self.faulty_trips.add(row.cells.get("trip_id"))
        except ValueError as error:
            self.findings.error(self._origin(table), row.number, "", str(error))
            self.faulty_trips.add(row.cells.get("trip_id"))

    def _origin(self, table: str) -> str:
        return str(self.path / f"{table}.txt")

    def _read(self, member: str, origin: str) -> bytes:
        if self._zip is None:
            return read_bytes(self.path / member)
        if self._zip.getinfo(member).file_size > limits.FILE_BYTES:
            raise too_large(f"{origin}, unpacked", limits.FILE_BYTES)
        try:
            with self._zip.open(member) as stream:
                return read_at_most(stream, limits.FILE_BYTES, origin)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
            raise InputError(f"{origin}: cannot be unpacked ({error})") from None
