"""An invoice prints in every script that docs/invoices.md promises."""

import io
from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from pypdf import PdfReader

from billing.charges import Line
from billing.fonts import unprintable
from billing.pdf import Document, draw

pytestmark = pytest.mark.django_db  # The logo is read from the database.

NAMES = {
    "Latin": "Żółć Größe Việt",
    "Greek": "Ελληνική Εταιρεία",
    "Cyrillic": "Общество Київ",
    "Arabic": "شركة النور",
    "Devanagari": "भारत कंपनी",
    "Thai": "บริษัท ไทย",
    "Hebrew": "חברת שלום",
    "Chinese": "简体发票 繁體發票",
    "Japanese": "株式会社 さくら テスト",
    "Korean": "주식회사 한글",
}


def invoice_to(name):
    return Document(
        name="Invoice 1",
        subject="Fee for Jan 2025",
        issued_at=datetime(2025, 1, 1, tzinfo=UTC),
        due_on=None,
        references={"Contract": "C-1"},
        currency="USD",
        amount=Decimal(10),
        lines=[Line("Fee", "1 month", Decimal(10))],
        vendor={"name": "Vendor", "address": "", "tax_number": ""},
        customer={"name": name, "address": "", "tax_number": ""},
    )


def printed_characters(invoice):
    """The characters that its PDF draws. One that no font has is not among them."""
    return set(PdfReader(io.BytesIO(draw(invoice))).pages[0].extract_text())


@pytest.mark.parametrize("script", NAMES)
@pytest.mark.slow
def test_a_customers_name_prints(script):
    name = NAMES[script]
    assert unprintable(name) == ""
    # Compared as sets, since a PDF stores letters in the order they are drawn, not read.
    assert set(name) <= printed_characters(invoice_to(name))


@pytest.mark.slow
def test_a_script_without_a_font_does_not_pass_for_printed():
    tamil = "தமழ"
    assert set(unprintable(tamil)) == set(tamil)
    assert set(tamil).isdisjoint(printed_characters(invoice_to(tamil)))


@pytest.mark.slow
def test_latin_text_after_another_script_is_in_the_main_font():
    invoice = invoice_to("Acme")
    invoice.vendor["payment_instructions"] = "三菱UFJ銀行 Head Office\nSWIFT BOTKJPJT"
    fonts = {}
    page = PdfReader(io.BytesIO(draw(invoice))).pages[0]
    page.extract_text(
        visitor_text=lambda text, _cm, _tm, font, _size: fonts.update({text.strip(): font})
    )
    assert fonts["SWIFT BOTKJPJT"]["/BaseFont"] == fonts["Acme"]["/BaseFont"]


@pytest.mark.slow
def test_cutting_the_fonts_down_changes_nothing_that_is_printed(monkeypatch):
    def printed():
        invoice = invoice_to("Vie\u0323\u0302t น้ำ क्षत्रिय (شركة)")
        invoice = replace(invoice, subject="Fee for Jan 1 – Mar 9", amount=Decimal(-1200))
        return PdfReader(io.BytesIO(draw(invoice))).pages[0].extract_text()

    with_small_fonts = printed()
    monkeypatch.setattr("billing.fonts._cut_down", lambda font, text, target: font)
    assert with_small_fonts == printed()
