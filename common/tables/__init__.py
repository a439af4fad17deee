"""Readers that turn a file of any supported format into a header and rows of text.

Start at `opening.open_tables`. Usage files and contracts files are both read through it.
"""
