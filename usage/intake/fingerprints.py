"""Recognising a file that has been imported before."""

import hashlib
import os
from pathlib import Path

from accounts.names import name_key
from common.errors import Refusal
from usage.intake.options import ImportOptions
from usage.models import SourceFile, UsageImport

SAMPLE_BYTES = 2**20


def fingerprint(path: Path, table_index: int, options: ImportOptions) -> str:
    """A hash of a file's size, its two ends, and whose usage it is. No figure depends on it."""
    owner = [name_key(options.org or ""), name_key(options.app or "")]
    if options.sheet:
        owner.append(options.sheet.casefold())
    with path.open("rb") as file:
        start = file.read(SAMPLE_BYTES)
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - SAMPLE_BYTES, 0))
        end = file.read()
    return hashlib.sha256(repr((owner, table_index, size)).encode() + start + end).hexdigest()


def refuse_if_read_differently(source: SourceFile) -> None:
    """Refuses a file that is stored already with other columns, time zone or date order.

    Its rows would then differ from the stored ones, so they would not be seen to be duplicates.
    """
    same_file = SourceFile.objects.filter(
        fingerprint=source.fingerprint, usage_import__state=UsageImport.State.STORED, rows__gt=0
    )
    new = source.read_options
    for earlier in same_file:
        old = earlier.read_options
        stated_orders = {old["date_order"], new["date_order"]} - {None}
        if (
            old["columns"] != new["columns"]
            or old["timezone"] != new["timezone"]
            or old.get("time_format") != new["time_format"]
            or len(stated_orders) > 1
        ):
            raise Refusal("file_read_differently", file=source, number=earlier.usage_import_id)
