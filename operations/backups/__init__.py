"""Backing a site up, restoring it, and verifying what it has stored."""
