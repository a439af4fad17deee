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
    """The latest import with these headings. Undone ones are left out, as perhaps misread."""
    same_header = UsageImport.objects.stored().filter(header_hash=header_hash(headings))
    return same_header.order_by("pk").last()


def reusable_options(earlier: UsageImport) -> ImportOptions:
    """The options that say how a file is read, without those that were for that file alone.

    The organization is never carried over, since the next file may be another customer's.
    """
    options = ImportOptions(**earlier.options)
    return replace(
        options,
        org=None,
        app=None if options.org else options.app,
        sheet=None,
        skip_bad_rows=False,
        distinct=False,
    )
