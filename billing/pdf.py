"""An invoice as a PDF, drawn from what the invoice itself stores."""

from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from pathlib import Path

from django.conf import settings
from fontTools.ttLib import TTFont
from fpdf import FPDF, FontFace

from common import formats
from common.money import money
from usage.models import Invoice

INK, GREY, RULE = (26, 34, 50), (93, 105, 128), (213, 218, 227)
# The first has Latin, Greek and Cyrillic. Another is embedded only if the text needs it.
FONTS = (
    ("fontpkg_noto_sans", "files/NotoSans[wdth,wght].ttf"),
    ("fontpkg_noto_sans_arabic", "files/NotoSansArabic[wdth,wght].ttf"),
    ("fontpkg_noto_sans_devanagari", "files/NotoSansDevanagari[wdth,wght].ttf"),
    ("fontpkg_noto_sans_thai", "files/NotoSansThai[wdth,wght].ttf"),
    ("pylopdf_fonts_he", "NotoSansHebrew-Variable.ttf"),
    ("noto_cjk_sans_otc", "NotoSansCJK-Regular.ttc"),
)


def as_pdf(invoice: Invoice) -> bytes:
    pdf = FPDF()
    pdf.set_title(str(invoice))
    pdf.set_creation_date(invoice.issued_at)
    pdf.set_margins(20, 22)
    parties = {"From": invoice.vendor, "To": invoice.customer}
    texts = [invoice.contract_reference, *(text for line in invoice.lines for text in line)]
    _add_fonts(
        pdf, "".join(texts + [text for party in parties.values() for text in party.values()])
    )
    pdf.add_page()

    _write(pdf, str(invoice), 22, INK)
    _write(pdf, f"Issued {formats.day(invoice.issued_at)}", 10, GREY)
    top = bottom = pdf.y + 10
    for column, (label, party) in enumerate(parties.items()):
        tax = f"Tax number: {party['tax_number']}" if party["tax_number"] else ""
        pdf.set_xy(pdf.l_margin + column * pdf.epw / 2, top)
        _write(pdf, label, 9, GREY, pdf.epw / 2 - 8)
        _write(pdf, party["name"], 12, INK, pdf.epw / 2 - 8)
        for line in filter(None, [*party["address"].splitlines(), tax]):
            _write(pdf, line, 10, INK, pdf.epw / 2 - 8)
        bottom = max(bottom, pdf.y)

    pdf.set_xy(pdf.l_margin, bottom + 10)
    _write(pdf, f"{invoice.title} for {invoice.period}", 12, INK)
    _write(pdf, f"Contract {invoice.contract_reference}", 10, GREY)
    pdf.ln(4)
    _lines(pdf, invoice)
    pdf.ln(6)
    _write(pdf, "Amounts do not include tax. Dates are in UTC.", 9, GREY)
    return bytes(pdf.output())


def _write(pdf: FPDF, text: str, size: int, color: tuple[int, int, int], width: float = 0) -> None:
    pdf.set_font_size(size)
    pdf.set_text_color(*color)
    pdf.multi_cell(width, size * 0.55, text, align="L", new_x="LEFT", new_y="NEXT")


def _lines(pdf: FPDF, invoice: Invoice) -> None:
    pdf.set_font_size(10)
    pdf.set_text_color(*INK)
    pdf.set_draw_color(*RULE)
    note = FontFace(color=GREY, size_pt=9)
    with pdf.table(
        col_widths=(29, 47, 24),
        text_align=("LEFT", "LEFT", "RIGHT"),
        v_align="TOP",
        borders_layout="HORIZONTAL_LINES",
        headings_style=note,
        line_height=5,
        padding=(2.5, 1),
    ) as table:
        table.row(["Item", "How it is worked out", "Amount"])
        for what, arithmetic, amount in invoice.lines:
            row = table.row([what])
            row.cell(arithmetic, style=note)
            row.cell(money(amount, invoice.currency))
        total = table.row(["Total"], style=FontFace(size_pt=12))
        total.cell(money(invoice.amount, invoice.currency), colspan=2, align="RIGHT")


def _add_fonts(pdf: FPDF, text: str) -> None:
    missing = {ord(character) for character in text if not character.isspace()}
    names: list[str] = []
    for path in _font_files():
        if not names or (missing and missing & _characters(path)):
            names.append(f"font{len(names)}")
            # The Hebrew font is hairline unless told otherwise.
            weight = {"wght": 400.0} if "Hebrew-Variable" in path.name else None
            pdf.add_font(names[-1], fname=path, variations=weight)
            missing -= _characters(path)
    pdf.set_font(names[0])
    pdf.set_fallback_fonts(names[1:])
    pdf.set_text_shaping(len(names) > 1)


def unprintable(text: str) -> str:
    """The characters that no font has."""
    missing = {ord(character) for character in text if not character.isspace()}
    for path in _font_files():
        missing = missing and missing - _characters(path)
    return "".join(map(chr, sorted(missing)))


def _font_files() -> Iterator[Path]:
    yield from (Path(str(files(package) / name)) for package, name in FONTS)
    if settings.INVOICE_FONT:
        yield settings.INVOICE_FONT


@cache
def _characters(path: Path) -> frozenset[int]:
    with TTFont(path, fontNumber=0, lazy=True) as font:
        return frozenset(font.getBestCmap())
