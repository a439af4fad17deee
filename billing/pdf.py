"""An invoice as a PDF, drawn from what the invoice itself stores."""

from fpdf import FPDF, FontFace

from billing.fonts import add_fonts
from billing.models import Invoice
from common import formats
from common.money import format_money

INK = (26, 34, 50)
GREY = (93, 105, 128)
PALE_GREY = (213, 218, 227)


def as_pdf(invoice: Invoice) -> bytes:
    pdf = FPDF()
    pdf.alias_nb_pages("")  # Otherwise "{nb}" in a user's text would print as the page count.
    pdf.set_title(str(invoice))
    pdf.set_creation_date(invoice.issued_at)
    pdf.set_margins(20, 22)
    add_fonts(pdf, _user_text(invoice))
    pdf.add_page()

    _write(pdf, str(invoice), 22, INK)
    _write(pdf, f"Issued {formats.day(invoice.issued_at)}", 10, GREY)
    _write_parties(pdf, invoice)
    _write(pdf, f"{invoice.title} for {invoice.period}", 12, INK)
    _write(pdf, f"Contract {invoice.contract_reference}", 10, GREY)
    pdf.ln(4)
    _write_lines(pdf, invoice)
    pdf.ln(6)
    _write(pdf, "Amounts do not include tax. Dates are in UTC.", 9, GREY)
    return bytes(pdf.output())


def _write(pdf: FPDF, text: str, size: int, color: tuple[int, int, int], width: float = 0) -> None:
    pdf.set_font_size(size)
    pdf.set_text_color(*color)
    pdf.multi_cell(width, size * 0.55, text, align="L", new_x="LEFT", new_y="NEXT")


def _write_lines(pdf: FPDF, invoice: Invoice) -> None:
    pdf.set_font_size(10)
    pdf.set_text_color(*INK)
    pdf.set_draw_color(*PALE_GREY)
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
        for item, arithmetic, amount in invoice.lines:
            row = table.row([item])
            row.cell(arithmetic, style=note)
            row.cell(format_money(amount, invoice.currency))
        total = table.row(["Total"], style=FontFace(size_pt=12))
        total.cell(format_money(invoice.amount, invoice.currency), colspan=2, align="RIGHT")


def _write_parties(pdf: FPDF, invoice: Invoice) -> None:
    """The vendor and the customer, side by side."""
    top = bottom = pdf.y + 10
    column_width = pdf.epw / 2
    text_width = column_width - 8
    for column, (label, party) in enumerate([("From", invoice.vendor), ("To", invoice.customer)]):
        pdf.set_xy(pdf.l_margin + column * column_width, top)
        _write(pdf, label, 9, GREY, text_width)
        _write(pdf, party["name"], 12, INK, text_width)
        for line in party["address"].splitlines():
            if line:
                _write(pdf, line, 10, INK, text_width)
        if party["tax_number"]:
            _write(pdf, f"Tax number: {party['tax_number']}", 10, INK, text_width)
        bottom = max(bottom, pdf.y)
    pdf.set_xy(pdf.l_margin, bottom + 10)


def _user_text(invoice: Invoice) -> str:
    """All the invoice's text that people have typed, and that may be in any script."""
    texts = [invoice.contract_reference, *invoice.vendor.values(), *invoice.customer.values()]
    for line in invoice.lines:
        texts += line
    return "".join(texts)
