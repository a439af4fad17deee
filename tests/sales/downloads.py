"""Downloading contracts, editing the rows and uploading them, as Sales do."""

from django.core.files.uploadedfile import SimpleUploadedFile

from contracts.models import Contract
from tests.helpers import csv_text, parse_csv

UPLOAD = "/sales/upload/"


def download(client):
    return parse_csv(client.get("/sales/contracts.csv").text)


def upload(client, content):
    """Uploads rows or bytes and confirms. Returns the codes of the preview's warnings."""
    content = content if isinstance(content, bytes) else csv_text(content).encode()
    page = client.post(UPLOAD, {"file": SimpleUploadedFile("deals.csv", content)})
    assert "preview" in page.context, page.context["form"].errors
    preview = page.context["preview"]
    if preview.prepared.changed:
        client.post(UPLOAD, {"token": preview.token})
    return [each.code for each in preview.warnings]


def all_terms():
    return {each.reference: each.terms for each in Contract.objects.with_terms()}
