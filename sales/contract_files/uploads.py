"""A contracts file that is uploaded in the browser: first previewed, then confirmed.

The file waits in the cache until it is confirmed.
"""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from django.core.cache import cache

from accounts.models import User
from common.errors import Refusal
from common.messages import Message
from common.tables.options import ReadOptions
from common.tokens import hashed, new_token
from contracts.storing import Author
from sales.consequences import Consequences
from sales.contract_files.importing import ContractsImport, prepare_import
from sales.contract_files.parsing import parse_contracts
from sales.contract_files.reading import UPLOAD_LIMIT, ContractsFile, read_contracts_file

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
            return read_contracts_file(path, self.name, self.options, UPLOAD_LIMIT)

    def author(self, user: User) -> Author:
        return Author(user, f"upload of {self.name}")


@dataclass(frozen=True)
class UploadPreview:
    token: str  # What `confirm_upload` finds the file by.
    warnings: list[Message]
    prepared: ContractsImport
    consequences: list[Consequences]

    @property
    def fingerprint(self) -> str:
        """A hash of the changes and invoices that are shown."""
        changes = [
            (str(each.contract), each.contract.version, each.differences)
            for each in self.prepared.changed
        ]
        return hashed(repr((changes, [each.coming.invoices for each in self.consequences])))


def preview_upload(upload: PendingUpload, user: User, now: datetime) -> UploadPreview:
    preview = _preview(upload, new_token(), now)
    cache.set(_cache_key(user, preview.token), (upload, preview.fingerprint), KEPT_SECONDS)
    return preview


def confirm_upload(token: str, user: User, now: datetime) -> ContractsImport:
    """Stores a previewed file, unless other changes or invoices would follow than were shown."""
    cached = cache.get(_cache_key(user, token))
    if cached is None:
        raise Refusal("contracts_preview_expired")
    upload, shown = cached
    preview = _preview(upload, token, now)
    if preview.fingerprint != shown:
        raise Refusal("contracts_preview_outdated")
    preview.prepared.store(upload.author(user))
    cache.delete(_cache_key(user, token))
    return preview.prepared


def _preview(upload: PendingUpload, token: str, now: datetime) -> UploadPreview:
    file = upload.read()
    prepared = prepare_import(parse_contracts(file.rows), now.date())
    return UploadPreview(
        token, file.warnings + prepared.warnings, prepared, prepared.consequences(now)
    )


def _cache_key(user: User, token: str) -> str:
    return f"pending-contracts:{user.pk}:{hashed(token)}"
