"""Zips of invoices' PDFs, from asking for one to its last byte."""

import io
from pathlib import Path
from zipfile import ZipFile

from django.utils import timezone

from accounts.models import User
from benchmarks.measuring import medians, report, require_equal, timed
from benchmarks.rendering import add_organizations, command
from billing import zips
from billing.models import Invoice

FEW, MANY = 20, 200


def run(folder: Path) -> None:
    add_organizations(folder, [f"customer-{n}" for n in range(MANY)], apps=1, years=1)
    command("run_daily")
    user = User.objects.create(email="sales@example.com")
    numbers = list(Invoice.objects.values_list("number", flat=True))

    def make_zip(size: int) -> None:
        invoice_zip = zips.ask_for_zip(user, numbers[:size], timezone.now())
        start: int | None = 0
        while start is not None:
            start = zips.draw_part(invoice_zip.pk, start)
        pdfs = zips.stored_pdfs(invoice_zip.parts.values_list("path", flat=True))
        require_equal(len(ZipFile(io.BytesIO(b"".join(zips.zipped(pdfs)))).namelist()), size)

    make_zip(1)  # The first loads the libraries.
    few, many = medians(
        3, lambda: timed(lambda: make_zip(FEW)), lambda: timed(lambda: make_zip(MANY))
    )
    report(f"A zip of {MANY} invoices, against one of {FEW}", many, few, most=12)

    Invoice.objects.update(customer={"name": "株式会社さくら", "address": "", "tax_number": ""})
    make_zip(1)
    [japanese] = medians(3, lambda: timed(lambda: make_zip(FEW)))
    report(f"A zip of {FEW} with Japanese names, against Latin ones", japanese, few, most=3)
