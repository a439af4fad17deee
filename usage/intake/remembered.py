"""Offering the choices that were made for one upload to the next with the same header."""

from collections.abc import Sequence
from dataclasses import replace

from common.tables.headings import heading_key
from common.tokens import hashed
from usage.intake.options import ImportOptions
from usage.models import UsageImport


def header_hash(headings: Sequence[str]) -> str:
    return hashed("\n".join(sorted(map(heading_key, headings))))


def last_import_like(headings: Sequence[str]) -> UsageImport | None:
    """An import that was undone may have been read wrongly, and so is not remembered."""
    same_header = UsageImport.objects.stored().filter(header_hash=header_hash(headings))
    return same_header.order_by("pk").last()


def reusable_options(earlier: UsageImport) -> ImportOptions:
    """Whose usage a file holds is never carried over: the next may be another customer's."""
    options = ImportOptions(**earlier.options)
    return replace(
        options,
        org=None,
        app=None if options.org else options.app,
        sheet=None,
        skip_bad_rows=False,
        distinct=False,
    )
