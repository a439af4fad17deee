"""Finding, sending and booking invoices."""

import io
import json
from datetime import date
from decimal import Decimal
from unittest.mock import Mock
from zipfile import ZipFile

import pytest
from pypdf import PdfReader
from standardwebhooks import Webhook

from accounts.models import Organization
from billing.models import Invoice, InvoiceMail
from common.models import VendorSettings, WebhookEvent
from common.sending import deliveries, mail
from contracts.models import Contract
from tests.helpers import at_once, parse_csv
from tests.messages import says
from tests.pages import read

PRICED = {"start": "2025-04-01", "fee": 100, "overage_price": 2, "invoice_from": "2025-04-01"}
PAGE = "/sales/invoices/"


@pytest.fixture
def invoiced(people, operator):
    """Acme has invoices 1 to 5, of which 4 is for nothing. Globex has 6 to 8."""
    vendor = {"name": "Nimbus", "payment_days": 14, "payment_instructions": "IBAN EX00 1234"}
    VendorSettings.objects.create(pk=1, **vendor)
    Organization.objects.filter(slug="acme").update(billing_email="books@example.com")
    in_euros = {"contract_id": "G-1", "organization": "globex", "currency": "EUR"}
    operator.contracts(
        PRICED | {"po_number": "PO-77", "payment_days": 45},
        PRICED | in_euros | {"overage_price": ""},
    )
    operator.totals({"2025-04": 15})


def pdf_text(content):
    return " ".join(PdfReader(io.BytesIO(content)).pages[0].extract_text().split())


def found(client, query):
    return [invoice.number for invoice in client.get(f"{PAGE}?{query}").context["page"]]


def test_sales_find_invoices_and_zero_ones_are_folded_away(invoiced, operator, as_):
    Organization.objects.filter(slug="globex").update(billing_name="O'Neil & Sons")
    operator.run("run_daily")
    client = as_("sales")
    assert found(client, "") == [8, 7, 6, 5, 3, 2, 1]
    assert found(client, "zero=show&kind=overage") == [4, 2]
    assert found(client, "q=No. 1") == [1]
    assert (
        found(client, "q=GLOB") == found(client, "q=g-1") == found(client, "q=o'neil") == [8, 7, 6]
    )
    assert found(client, "issued_from=2025-06-16") == found(client, "issued_until=soon") == []
    assert client.get(PAGE).context["totals"] == {"EUR": 300, "USD": 310}
    assert read(as_("admin").get("/orgs/acme/invoices/")).figures("a[href=?zero=show]") == [["1"]]


def test_downloads(invoiced, operator, as_):
    operator.run("run_daily")
    rows = parse_csv(as_("sales").get("/sales/invoices.csv").content.decode())
    assert rows == parse_csv(operator.run("invoice_report").data)
    assert [list(row.values())[7:] for row in (rows[0], rows[3], rows[5])] == [
        ["Acme", "2025-06-15", "2025-07-30", "PO-77"],
        ["Acme", "2025-06-15", "", "PO-77"],
        ["Globex", "2025-06-15", "2025-06-29", ""],
    ]
    lines = parse_csv(as_("sales").get("/sales/invoices.csv?by=line&q=acme").content.decode())
    assert sum(Decimal(line["amount"]) for line in lines) == 310
    archive = ZipFile(io.BytesIO(as_("sales").get("/sales/invoices.zip?kind=overage").getvalue()))
    assert archive.namelist() == ["invoice-2.pdf"]
    text = pdf_text(archive.read("invoice-2.pdf"))
    assert all(each in text for each in ("10.00 USD due Jul 30, 2025", "PO-77", "IBAN EX00 1234"))


def test_a_credit_names_the_invoice_that_it_corrects(invoiced, operator, as_, mailoutbox):
    operator.run("run_daily")
    operator.totals({"2025-04": 12})
    operator.run("run_daily")
    assert found(as_("sales"), "kind=credit") == found(as_("sales"), "q=Credit note 9") == [9]
    [sent] = [each for each in mailoutbox if each.subject.startswith("Credit note")]
    assert "Corrects: Invoice 2\n" in sent.body
    text = pdf_text(as_("admin").get("/orgs/acme/invoices/9.pdf").content)
    assert all(
        each in text for each in ("Credit note 9", "Corrects Invoice 2", "6.00 USD credited")
    )
    assert "IBAN" not in text


def test_a_file_or_a_put_without_the_new_terms_keeps_them(invoiced, operator, as_):
    operator.contracts(PRICED | {"limit": 11})
    url = "/api/v1/organizations/acme/contracts/C-1"
    values = as_("sales").get(url).json()
    assert (values.pop("po_number"), values.pop("payment_days")) == ("PO-77", 45)
    assert as_("sales").put(url, values, "application/json").json()["po_number"] == "PO-77"
    renewal = Contract.objects.get(reference="C-1").terms.renewal("C-2")
    assert (renewal.po_number, renewal.payment_days) == ("", 45)


def test_invoices_reach_a_real_mail_server_once(invoiced, smtp_inbox, operator, as_):
    operator.run("run_daily")
    operator.run("run_daily")
    sent = [each for each in smtp_inbox if each["To"] == "books@example.com"]
    assert sorted(each["Subject"] for each in sent) == [
        f"Invoice {number} from Nimbus: {amount}.00 USD"
        for number, amount in ((1, 100), (2, 10), (3, 100), (5, 100))
    ]
    [attachment] = sent[0].iter_attachments()
    assert "PO-77" in pdf_text(attachment.get_content())

    as_("sales").post(f"{PAGE}2/send/")
    deliveries.deliver_due()
    assert smtp_inbox[-1]["Subject"].startswith("Invoice 2 ")
    assert says(as_("sales").post(f"{PAGE}6/send/", follow=True), "no_billing_email")


def test_a_new_billing_email_gets_nothing_old(invoiced, operator):
    operator.run("run_daily")
    Organization.objects.update(billing_email="books@example.com")
    operator.run("run_daily")
    assert not InvoiceMail.objects.filter(invoice__number__gt=5).exists()


@pytest.mark.django_db(transaction=True)
def test_a_crash_or_a_repeated_task_loses_and_repeats_no_mail(
    invoiced, operator, monkeypatch, mailoutbox, clock
):
    with monkeypatch.context() as patch:
        patch.setattr(mail, "send", Mock(side_effect=SystemExit))
        with pytest.raises(SystemExit):
            operator.run("run_daily")
    clock("2025-06-15 12:02")
    at_once(*[deliveries.deliver_due] * 3)
    assert (
        len([each for each in mailoutbox if each.attachments]) == InvoiceMail.objects.count() == 4
    )


def test_an_invoice_from_nobody_takes_the_vendors_name_once(invoiced, operator, as_):
    VendorSettings.objects.update(name="")
    assert read(as_("sales").get("/sales/")).all(".notice.warning")
    operator.run("run_daily")
    for name in ("Nimbus", "Renamed"):
        as_("owner").post("/owner/settings/", {"name": name})
    assert {invoice.vendor["name"] for invoice in Invoice.objects.all()} == {"Nimbus"}
    assert not read(as_("sales").get("/sales/")).all(".notice.warning")


def test_the_vendors_webhook_hears_of_invoices_contracts_and_alerts(
    invoiced, webhook_server, operator, as_
):
    assert says(
        as_("owner").post("/owner/settings/", {"webhook_url": "http://127.0.0.2/"}),
        "webhook_not_public",
    )
    as_("owner").post("/owner/settings/", {"name": "Nimbus", "webhook_url": webhook_server.url})
    operator.contracts(PRICED | {"limit": 20})
    operator.totals({"2025-06": 17})
    webhook_server.statuses = [500]
    operator.run("run_daily")
    webhook = Webhook(VendorSettings.load().webhook_secret)
    events = [webhook.verify(body, headers) for headers, body in webhook_server.requests]
    assert [event["type"] for event in events] == [
        "contract.changed",
        "usage.threshold",
        *["invoice.issued"] * 8,
    ]
    assert events[0]["data"]["changes"] == ["MAU limit: 10 → 20"]
    assert events[2]["data"]["amount"] == "100.00"
    assert date.fromisoformat(events[2]["data"]["due_on"]) == date(2025, 7, 30)
    assert json.loads(webhook_server.requests[1][1])["data"]["percent_used"] == 85
    assert WebhookEvent.objects.filter(sent_at=None).get().due_at
