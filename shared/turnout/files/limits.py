"""How much a file may hold. Each limit lies well above what a national railway brings."""

MIB = 2**20

FILE_BYTES = 512 * MIB
"""Of any file, on disk and after decompression."""
SETTINGS_BYTES = 4 * MIB
"""Of `railway.toml` or a mapping."""
EVENT_CHARACTERS = MIB
"""Of one line of an event log."""
SNAPSHOT_BYTES = 64 * MIB
"""Of one GTFS-Realtime message."""
NESTING = 64
"""Of lists and objects in JSON and TOML, and of elements in XML."""
TABLE_ROWS = 5_000_000
LINES_ABOVE_HEADER = 50
SHEET_CELLS = 30_000_000
"""Of a sheet of an .xlsx workbook, from A1 to its furthest cell."""
XML_BYTES = 128 * MIB
PARQUET_BYTES = 2048 * MIB
"""Of a Parquet file's values, unpacked."""
MESSAGE_BYTES = 64 * MIB
"""Of one message or response that a bridge receives, after decompression."""
