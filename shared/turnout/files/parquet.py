"""A Parquet file's rows as plain data."""

import io
from collections.abc import Iterator
from typing import Any

from turnout.errors import InputError
from turnout.files import limits
from turnout.files.progress import progress
from turnout.files.text import too_large


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1")


def read_parquet(data: bytes, origin: str) -> Iterator[dict[str, Any]]:
    try:
        import pyarrow
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise InputError(f"{origin}: to read Parquet, run: pip install pyarrow") from None
    try:
        file = ParquetFile(io.BytesIO(data))
        if (count := file.metadata.num_rows) > limits.TABLE_ROWS:
            raise InputError(f"{origin}: longer than the limit of {limits.TABLE_ROWS:,} rows")
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        if sum(group.total_byte_size for group in groups) > limits.PARQUET_BYTES:
            raise too_large(f"{origin}, unpacked", limits.PARQUET_BYTES)

        def rows() -> Iterator[dict[str, Any]]:
            size = 0
            for batch in file.iter_batches(batch_size=256):
                # A value that is stored once may stand in every row, so count what comes out too.
                if (size := size + batch.nbytes) > limits.PARQUET_BYTES:
                    raise too_large(f"{origin}, unpacked", limits.PARQUET_BYTES)
                yield from batch.to_pylist()

        yield from progress(rows(), f"Reading {origin}", count)
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(f"{origin}: the Parquet data is damaged or cut short ({error})") from None
