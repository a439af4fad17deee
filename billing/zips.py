"""Zips of invoices' PDFs.

A worker draws a large zip in short turns, so that counting never waits long for it. Each turn
stores a part, so a worker that dies loses only its turn. The download joins the parts.
"""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import IO, cast
from uuid import uuid4
from zipfile import ZipFile

from django.core.files.storage import default_storage
from django.db import transaction

from accounts.models import User
from billing.models import Invoice, InvoiceZip, InvoiceZipPart
from common.databases.outages import is_unavailable
from common.databases.workspace import scratch_folder
from usage.storage.files import names_under, save_durably

SECONDS_PER_TURN = 2.0
MAX_PDFS_PER_TURN = 100
DELETE_AFTER = timedelta(days=1)

NamedPdf = tuple[str, bytes]


def ask_for_zip(user: User, numbers: list[int], now: datetime) -> InvoiceZip:
    """Starts a zip of these invoices, or returns the same zip if it is under way already."""
    same = user.invoice_zips.under_way().filter(numbers=numbers).first()
    return same or user.invoice_zips.create(numbers=numbers, size=len(numbers), asked_at=now)


def draw_part(zip_id: int, start: int) -> int | None:
    """Draws the PDFs that follow the first `start`, and returns where the next turn starts.

    It returns None if no turn is left, or if another worker has taken this one.
    """
    waiting = InvoiceZip.objects.under_way().filter(pk=zip_id, drawn=start)
    invoice_zip = waiting.first()
    if invoice_zip is None:
        return None
    numbers = invoice_zip.numbers[start : start + MAX_PDFS_PER_TURN]
    drawn, deadline = start, monotonic() + SECONDS_PER_TURN
    with TemporaryDirectory(dir=scratch_folder()) as folder:
        file = Path(folder, "part.zip")
        with ZipFile(file, "w") as part:
            for invoice in Invoice.objects.filter(number__in=numbers):
                try:
                    part.writestr(*draw_pdf(invoice))
                except Exception as error:
                    # After an outage the sweep tries again. Any other error would only come back.
                    if not (isinstance(error, OSError) or is_unavailable(error)):
                        waiting.update(failed_number=invoice.number)
                    raise
                drawn += 1
                if monotonic() >= deadline:
                    break
        path = save_durably(file, f"{_folder(invoice_zip)}/{uuid4().hex}.zip")
    with transaction.atomic():
        if waiting.update(drawn=drawn):
            InvoiceZipPart.objects.create(invoice_zip=invoice_zip, path=path)
            return drawn if drawn < invoice_zip.size else None
    default_storage.delete(path)
    return None


def draw_pdf(invoice: Invoice) -> NamedPdf:
    return invoice.filename, invoice.as_pdf()


def stored_pdfs(paths: Iterable[str]) -> Iterator[NamedPdf]:
    """The PDFs in these parts."""
    for path in paths:
        with default_storage.open(path) as file, ZipFile(file) as part:
            for name in part.namelist():
                yield name, part.read(name)


def zipped(pdfs: Iterable[NamedPdf]) -> Iterator[bytes]:
    """Yields each PDF's bytes as soon as it comes, so that no proxy gives up waiting."""
    chunks = _Chunks()
    with ZipFile(cast("IO[bytes]", chunks), "w") as archive:
        for name, pdf in pdfs:
            archive.writestr(name, pdf)
            yield from chunks
            chunks.clear()
    yield from chunks


def has_lost_a_part(invoice_zip: InvoiceZip) -> bool:
    paths = set(invoice_zip.parts.values_list("path", flat=True))
    return not paths.issubset(names_under(_folder(invoice_zip)))


@transaction.atomic
def start_again(invoice_zip: InvoiceZip) -> None:
    InvoiceZip.objects.filter(pk=invoice_zip.pk).update(drawn=0, failed_number=None)
    invoice_zip.parts.all().delete()  # Their files go when the zip is deleted.


def delete_old_zips(now: datetime) -> None:
    """Deletes old zips with their folders, which may hold parts that a killed worker left."""
    for invoice_zip in InvoiceZip.objects.filter(asked_at__lt=now - DELETE_AFTER):
        for name in names_under(_folder(invoice_zip)):
            default_storage.delete(name)
        invoice_zip.delete()


def _folder(invoice_zip: InvoiceZip) -> str:
    return f"invoice-zips/{invoice_zip.pk}"


class _Chunks(list[bytes]):
    """A file that only collects what is written to it."""

    def write(self, chunk: bytes) -> int:
        self.append(bytes(chunk))
        return len(chunk)

    def flush(self) -> None:
        pass
