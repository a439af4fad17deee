"""Finding the stored contract that each row of a file is about, and how old the row is."""

from dataclasses import dataclass, replace
from functools import cached_property

from django.db.models import prefetch_related_objects

from accounts.names import name_key
from common.messages import Message
from common.tables.spreadsheet_changes import is_spreadsheet_form
from contracts.models import Contract, HistoryEntry
from sales.contract_files.exporting import downloaded_cells
from sales.contract_files.reading import ContractRow
from sales.contract_files.restoring import id_key, original_ids, restore
from sales.contract_files.versions import Version, digest_of, downloaded_contracts

CHANGES_NAMED = 3


@dataclass
class MatchedRows:
    """All of a file's rows for one contract."""

    as_read: list[ContractRow]
    reference: str
    stored: Contract | None
    # The version that the rows were downloaded at. None if they were typed, or copied from the rows
    # of another contract.
    version: Version | None = None
    copied_from: Contract | None = None

    @cached_property
    def rows(self) -> list[ContractRow]:
        """The rows, with any value that a spreadsheet has changed put back, like 007 for 7."""
        original = self.stored or self.copied_from
        if original is None:
            return self.as_read
        originals = downloaded_cells(original)
        if self.is_out_of_date:
            originals = self._with_earlier_texts(originals)
        rows = restore(self.as_read, originals)
        return [
            row
            if name_key(row.cells["contract_id"]) == name_key(self.reference)
            else replace(row, cells=row.cells | {"contract_id": self.reference})
            for row in rows
        ]

    @property
    def is_unedited(self) -> bool:
        if self.version is None:
            return False
        return self.version.digest == digest_of(row.cells for row in self.rows)

    @property
    def is_out_of_date(self) -> bool:
        return bool(self.stored and self.version and self.version.number < self.stored.version)

    @property
    def is_deleted(self) -> bool:
        return bool(self.version and not self.stored)

    def changes_since(self) -> list[Message]:
        """Who has changed the contract since the download, with the latest first."""
        named = [
            Message("contract_changed_by", day=each.at.date(), author=_author(each))
            for each in _history_since(self.stored, self.version)
        ]
        return list({repr(message): message for message in named}.values())[:CHANGES_NAMED]

    def kept_values(self) -> list[Message]:
        kept = {
            (column, read.in_thousands.get(column, cell), row.cells[column]): None
            for read, row in zip(self.as_read, self.rows, strict=True)
            for column, cell in read.cells.items()
            if cell != row.cells[column]
        }
        return [
            Message(
                "contract_value_kept", contract=self.reference, column=column, cell=cell, kept=text
            )
            for column, cell, text in kept
        ]

    def _with_earlier_texts(self, originals: list[dict[str, str]]) -> list[dict[str, str]]:
        """Adds the PO number and notes of an old download, which only the history still holds."""
        po_number = _text_at_download(self.stored, self.version, "PO number")
        if po_number is not None:
            originals = [cells | {"po_number": po_number} for cells in originals]
        return originals + [
            {"effective": row.cells["effective"], "meter": row.cells.get("meter", ""), "note": note}
            for row in self.as_read
            if row.is_amendment and row.cells.get("note")
            for entry in _history_since(self.stored, None)
            for label, _, note in entry.differences
            if label.startswith("Amendment")
        ]


def match_rows(rows: list[ContractRow]) -> list[MatchedRows]:
    downloaded = downloaded_contracts({row.version for row in rows if row.version})
    changed = {each for version, each in downloaded.items() if version.number < each.version}
    prefetch_related_objects(list(changed), "history__by")
    ids = original_ids(row for row in rows if row.version not in downloaded)
    groups: dict[str, MatchedRows] = {}
    for row in rows:
        version = row.version
        source = downloaded.get(version) if version else None
        own_id = _id_at_download(source, version)
        is_own_row = own_id and _names(row, own_id)
        reference = own_id if is_own_row else ids.get(id_key(row), row.cells["contract_id"])
        group = groups.setdefault(name_key(reference), MatchedRows([], reference, None))
        group.as_read.append(row)
        if version and is_own_row:
            group.stored = source
            group.version = min(version, group.version or version)
        elif source:
            group.copied_from = source

    others = [group for group in groups.values() if not group.stored]
    contracts = Contract.objects.select_related("organization")
    stored = contracts.by_reference(group.reference for group in others)
    for group in others:
        group.stored = stored.get(group.reference.lower())
        # If other rows were downloaded from this site, these were too, and their contract is gone.
        if downloaded and not (group.stored or group.copied_from):
            group.version = group.as_read[0].version
    return list(groups.values())


def _names(row: ContractRow, reference: str) -> bool:
    cell = row.cells["contract_id"]
    return name_key(cell) == name_key(reference) or is_spreadsheet_form(cell, reference)


def _id_at_download(contract: Contract | None, version: Version | None) -> str:
    if contract is None:
        return ""
    return _text_at_download(contract, version, "Contract ID") or contract.reference


def _text_at_download(contract: Contract | None, version: Version | None, label: str) -> str | None:
    """What a term was before its first change since the download. None if it has not changed."""
    for entry in reversed(_history_since(contract, version)):
        for changed, before, _ in entry.differences:
            if changed == label:
                return str(before)
    return None


def _history_since(contract: Contract | None, version: Version | None) -> list[HistoryEntry]:
    number = version.number if version else 0
    if contract is None or contract.version <= number:
        return []
    return [entry for entry in contract.history.all() if entry.version > number]


def _author(entry: HistoryEntry) -> str:
    """Who made a change, as the history words it: by someone, through an import, or both."""
    parts = {"by": entry.by, "through": entry.through}
    return " ".join(f"{word} {who}" for word, who in parts.items() if who)
