"""Helpers for the site's own database, and for DuckDB, which reads files and counts events."""
