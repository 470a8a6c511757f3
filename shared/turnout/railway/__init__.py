"""The railway folder: reference data as CSV tables and `railway.toml`."""
