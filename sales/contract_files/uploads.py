"""A contracts file that is uploaded in the browser: first previewed, then confirmed.

The preview is the real import, rolled back. The file waits in the cache until it is confirmed.
"""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from django.core.cache import cache
from django.db import transaction

from accounts.models import Organization, User
from common.errors import Refusal
from common.messages import Message
from common.tables.options import ReadOptions
from common.tokens import hashed, new_token
from contracts.storing import Author
from contracts.terms import Terms
from sales.contract_files.importing import ImportedContract, uncommitted_import
from sales.contract_files.parsing import parse_contracts
from sales.contract_files.reading import ContractsFile, read_contracts_file
from sales.preview import OverageChange, overage_changes, present_overage

KEPT_SECONDS = 3600


@dataclass(frozen=True)
class PendingUpload:
    name: str
    content: bytes
    options: ReadOptions

    def read(self) -> ContractsFile:
        with TemporaryDirectory() as folder:
            path = Path(folder, "upload")
            path.write_bytes(self.content)
            return read_contracts_file(path, self.name, self.options)

    def author(self, user: User) -> Author:
        return Author(user, f"upload of {self.name}")


@dataclass(frozen=True)
class UploadPreview:
    token: str  # What `confirm_upload` finds the file by.
    warnings: list[Message]
    changed: list[ImportedContract]
    unchanged_count: int
    overage_changes: dict[Organization, list[OverageChange]]


def preview_upload(upload: PendingUpload, user: User, today: date) -> UploadPreview:
    file = upload.read()
    with uncommitted_import(parse_contracts(file.rows), upload.author(user)) as imported:
        changed = [each for each in imported if each.is_changed]
        owners = [each.contract.organization for each in changed if not each.has_new_organization]
        overage_after = {owner: present_overage(owner, today) for owner in dict.fromkeys(owners)}
        transaction.set_rollback(True)
    token = new_token()
    cache.set(_cache_key(user, token), (upload, _changes(imported)), KEPT_SECONDS)
    changes = {
        owner: overage_changes(present_overage(owner, today), after)
        for owner, after in overage_after.items()
    }
    return UploadPreview(token, file.warnings, changed, len(imported) - len(changed), changes)


def confirm_upload(token: str, user: User) -> list[ImportedContract]:
    """Stores a previewed file, unless it would now make other changes than were shown."""
    cached = cache.get(_cache_key(user, token))
    if cached is None:
        raise Refusal("contracts_preview_expired")
    upload, previewed_changes = cached
    with uncommitted_import(parse_contracts(upload.read().rows), upload.author(user)) as imported:
        if _changes(imported) != previewed_changes:
            raise Refusal("contracts_preview_outdated")
    cache.delete(_cache_key(user, token))
    return imported


def _changes(imported: list[ImportedContract]) -> list[tuple[Terms | None, Terms]]:
    return [(each.old_terms, each.contract.terms) for each in imported if each.is_changed]


def _cache_key(user: User, token: str) -> str:
    return f"pending-contracts:{user.pk}:{hashed(token)}"
