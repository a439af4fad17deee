"""A zip of many PDFs is drawn by workers, a part at a time."""

import io
from unittest.mock import Mock
from zipfile import ZipFile

import pytest
from django.core.files.storage import default_storage

from billing import tasks, zips
from billing.models import Invoice, InvoiceZip, InvoiceZipPart
from operations.tasks import sweep
from usage.storage.files import names_under

ASK = "/sales/invoices/zips/"
PDFS = [(f"invoice-{number}.pdf", b"PDF %d" % number) for number in (1, 2, 3)]


@pytest.fixture(autouse=True)
def queue(people, operator, monkeypatch):
    """There are three invoices, and a turn draws one. Gives the messages that wait for a worker."""
    operator.contracts({"start": "2025-04-01", "fee": 100, "invoice_from": "2025-04-01"})
    operator.run("run_daily")
    messages = []
    monkeypatch.setattr(zips, "SECONDS_PER_TURN", 0)
    monkeypatch.setattr("billing.models.Invoice.as_pdf", lambda invoice: b"PDF %d" % invoice.number)
    monkeypatch.setattr(tasks, "enqueue", lambda task, *message: messages.append(message) or True)
    return messages


def work_off(queue):
    while queue:
        tasks.draw_zip_part(*queue.pop(0))


def download(client, page):
    return client.get(f"{page.removesuffix('/')}.zip")


def contents(response):
    archive = ZipFile(io.BytesIO(response.getvalue()))
    return [(name, archive.read(name)) for name in archive.namelist()]


def test_a_zip_is_drawn_in_turns_and_shows_its_progress(as_, queue):
    client = as_("sales")
    page = client.post(ASK).url
    tasks.draw_zip_part(*queue.pop())
    assert '<progress max="3" value="1"' in client.get(page).text
    assert download(client, page).url == page
    work_off(queue)
    assert page in client.get("/sales/invoices/").text
    assert contents(download(client, page)) == contents(client.get("/sales/invoices.zip")) == PDFS


def test_a_zip_follows_the_filters_and_is_never_empty_or_too_large(as_, queue, monkeypatch):
    monkeypatch.setattr("billing.views.zips.MAX_PDFS_IN_ZIP", 2)
    client = as_("sales")
    for query in ("", "?q=nobody"):
        assert client.post(ASK + query).url == f"/sales/invoices/{query}"
    page = client.post(f"{ASK}?q=2").url
    work_off(queue)
    assert contents(download(client, page)) == [PDFS[1]]


def test_repeated_clicks_and_messages_add_no_work(as_, queue):
    client = as_("sales")
    assert client.post(ASK).url == client.post(ASK).url
    tasks.dispatch_zips()
    for _ in range(3):
        tasks.draw_zip_part(*queue.pop(0))
    assert queue == [(InvoiceZip.objects.get().pk, 1)]


def test_of_two_workers_on_one_turn_only_one_stores_a_part(as_, queue, monkeypatch):
    page = as_("sales").post(ASK).url
    turn, save = queue.pop(), zips.save_durably

    def save_after_the_other_worker(*arguments):
        monkeypatch.setattr(zips, "save_durably", save)
        tasks.draw_zip_part(*turn)
        return save(*arguments)

    monkeypatch.setattr(zips, "save_durably", save_after_the_other_worker)
    tasks.draw_zip_part(*turn)
    work_off(queue)
    assert contents(download(as_("sales"), page)) == PDFS
    assert len(list(names_under("invoice-zips"))) == 3


def test_the_sweep_takes_up_a_zip_where_it_stopped(as_, queue, monkeypatch):
    page = as_("sales").post(ASK).url
    tasks.draw_zip_part(*queue.pop())
    with monkeypatch.context() as full_disk:
        full_disk.setattr("billing.models.Invoice.as_pdf", Mock(side_effect=OSError("Disk full")))
        with pytest.raises(OSError, match="Disk full"):
            work_off(queue)
    sweep()
    assert queue == [(InvoiceZip.objects.get().pk, 1)]
    work_off(queue)
    assert contents(download(as_("sales"), page)) == PDFS


def test_an_invoice_that_cannot_be_drawn_stops_the_zip_and_is_named(as_, queue, monkeypatch):
    monkeypatch.setattr("billing.models.Invoice.as_pdf", Mock(side_effect=[b"PDF 1", KeyError]))
    page = as_("sales").post(ASK).url
    with pytest.raises(KeyError):
        work_off(queue)
    tasks.dispatch_zips()
    assert queue == []
    assert "invoice 2 " in as_("sales").get(page).text
    assert as_("sales").post(ASK).url != page


def test_a_zip_that_has_lost_a_part_is_made_again(as_, queue):
    page = as_("sales").post(ASK).url
    work_off(queue)
    default_storage.delete(InvoiceZipPart.objects.last().path)
    assert download(as_("sales"), page).url == page
    work_off(queue)
    assert contents(download(as_("sales"), page)) == PDFS


def test_a_zip_outlives_a_deleted_customer_but_not_its_day(as_, queue, operator, clock):
    client = as_("sales")
    page = client.post(ASK).url
    work_off(queue)
    operator.run("delete_organization --org acme --yes --force")
    clock("2025-06-16 11:59")
    sweep()
    assert contents(download(client, page)) == PDFS
    clock("2025-06-16 12:01")
    sweep()
    assert download(client, page).status_code == 404
    assert list(names_under("invoice-zips")) == []
    assert Invoice.objects.count() == 3
