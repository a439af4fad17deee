"""Drawing an invoice as a PDF."""

import io
import logging
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.conf import settings
from fpdf import FPDF, FontFace

from billing.charges import Line
from billing.fonts import add_fonts
from common import formats
from common.databases.workspace import scratch_folder
from common.money import format_money
from common.vendor import uploaded_logo

logger = logging.getLogger(__name__)

Color = tuple[int, int, int]
INK = (26, 34, 50)
GREY = (93, 105, 128)
PALE_GREY = (213, 218, 227)
WASH = (243, 245, 249)
BLUE = (36, 80, 216)
# In millimetres.
LOGO_WIDTH, LOGO_HEIGHT = 60, 14
BAND_HEIGHT = 24


@dataclass(frozen=True)
class Document:
    """All that is drawn, apart from the logo."""

    name: str  # Like "Credit note 12".
    subject: str  # Like "Overage for Mar 2025".
    issued_at: datetime
    due_on: date | None
    vendor: dict[str, str]
    customer: dict[str, str]
    references: dict[str, str]  # By their labels. A blank one is left out.
    lines: list[Line]
    amount: Decimal
    currency: str


class InvoicePdf(FPDF):
    def __init__(self, invoice: Document, font_folder: Path) -> None:
        super().__init__()
        self.invoice = invoice
        self.alias_nb_pages("")  # Otherwise "{nb}" in a user's text would print as the page count.
        self.set_title(invoice.name)
        self.set_creation_date(invoice.issued_at)
        self.set_margins(20, 20)
        self.set_auto_page_break(auto=True, margin=25)
        add_fonts(self, _varying_text(invoice), font_folder)

    def footer(self) -> None:
        self.set_y(-17)
        self.set_font_size(8)
        self.set_text_color(*GREY)
        self.cell(text="Amounts do not include tax. Dates are in UTC.")
        self.cell(0, text=f"{self.invoice.name}, page {self.page}", align="R")

    def multi_cell(self, *args: Any, **kwargs: Any) -> Any:
        # If the first text after a change of size begins in a fallback font, fpdf2 keeps that font
        # for all that follows. Empty text in the main font comes first, to prevent that.
        self.text(self.x, self.y, "")
        return super().multi_cell(*args, **kwargs)

    def draw(self) -> None:
        self.add_page()
        self._draw_heading()
        self._draw_parties()
        self._draw_facts()
        self._draw_amount()
        self._draw_lines()
        instructions = self.invoice.vendor.get("payment_instructions")
        if instructions and self.invoice.amount > 0:
            self.ln(8)
            self._text("How to pay", 9, GREY)
            self._text(instructions, 10, INK)

    def _text(self, text: str, size: int, color: Color, width: float = 0, align: str = "L") -> None:
        self.set_font_size(size)
        self.set_text_color(*color)
        self.multi_cell(width, size * 0.52, text, align=align, new_x="LEFT", new_y="NEXT")

    def _draw_heading(self) -> None:
        self.set_fill_color(*BLUE)
        self.rect(0, 0, self.w, 3, "F")
        if not self._draw_logo():
            self._text(self.invoice.vendor["name"], 16, BLUE, self.epw / 2)
        bottom = max(self.y, self.t_margin + LOGO_HEIGHT)
        self.set_xy(self.l_margin, self.t_margin)
        self._text(self.invoice.name, 22, INK, align="R")
        self.set_y(bottom + 10)

    def _draw_logo(self) -> bool:
        logo = settings.VENDOR_LOGO.read_bytes() if settings.VENDOR_LOGO else uploaded_logo()
        if not logo:
            return False
        try:
            trial = FPDF()  # Drawing it here first gives its width, for SVG too.
            trial.add_page()
            width = min(trial.image(io.BytesIO(logo), h=LOGO_HEIGHT).rendered_width, LOGO_WIDTH)
            self.image(io.BytesIO(logo), self.l_margin, self.t_margin, w=width)
        except Exception as error:  # An invoice matters more than its logo, whatever is wrong.
            logger.warning("The logo cannot be put on an invoice: %s", error)
            return False
        return True

    def _draw_parties(self) -> None:
        """The vendor and the customer, side by side."""
        top = bottom = self.y
        column_width = self.epw / 2
        parties = [("From", self.invoice.vendor), ("To", self.invoice.customer)]
        for column, (label, party) in enumerate(parties):
            self.set_xy(self.l_margin + column * column_width, top)
            self._text(label, 9, GREY, column_width - 8)
            self._text(party["name"], 12, INK, column_width - 8)
            lines = [line for line in party["address"].splitlines() if line]
            if party["tax_number"]:
                lines.append(f"Tax number: {party['tax_number']}")
            for line in lines:
                self._text(line, 10, INK, column_width - 8)
            bottom = max(bottom, self.y)
        self.set_xy(self.l_margin, bottom + 8)

    def _draw_facts(self) -> None:
        facts = {"Issued": formats.day(self.invoice.issued_at), **self.invoice.references}
        top = bottom = self.y
        column_width = self.epw / len(facts)
        for column, (label, text) in enumerate(fact for fact in facts.items() if fact[1]):
            self.set_xy(self.l_margin + column * column_width, top)
            self._text(label, 9, GREY, column_width - 2)
            self._text(text, 10, INK, column_width - 2)
            bottom = max(bottom, self.y)
        self.set_xy(self.l_margin, bottom + 8)

    def _draw_amount(self) -> None:
        invoice = self.invoice
        amount = format_money(abs(invoice.amount), invoice.currency)
        if invoice.amount < 0:
            headline = f"{amount} credited to you"
        elif not invoice.amount:
            headline = "Nothing to pay"
        else:
            headline = f"{amount} due {formats.day(invoice.due_on)}" if invoice.due_on else amount
        if self.will_page_break(BAND_HEIGHT):
            self.add_page()
        top = self.y
        self.set_fill_color(*WASH)
        self.rect(
            self.l_margin, top, self.epw, BAND_HEIGHT, "F", round_corners=True, corner_radius=2
        )
        self.set_xy(self.l_margin + 5, top + 5)
        self._text(invoice.subject, 10, GREY)
        self._text(headline, 17, INK)
        self.set_xy(self.l_margin, top + BAND_HEIGHT + 6)

    def _draw_lines(self) -> None:
        invoice = self.invoice
        self.set_font_size(10)
        self.set_text_color(*INK)
        self.set_draw_color(*PALE_GREY)
        self.set_fill_color(255, 255, 255)
        note = FontFace(color=GREY, size_pt=9)
        with self.table(
            col_widths=(29, 47, 24),
            text_align=("LEFT", "LEFT", "RIGHT"),
            v_align="TOP",
            borders_layout="HORIZONTAL_LINES",
            headings_style=note,
            line_height=5,
            padding=(2.5, 1),
        ) as table:
            table.row(["Item", "How it is worked out", "Amount"])
            for line in invoice.lines:
                row = table.row([line.item])
                row.cell(line.arithmetic, style=note)
                row.cell(format_money(line.amount, invoice.currency))
            total = table.row(["Total"], style=FontFace(size_pt=12))
            total.cell(format_money(invoice.amount, invoice.currency), colspan=2, align="RIGHT")


def draw(invoice: Document) -> bytes:
    with TemporaryDirectory(dir=scratch_folder()) as font_folder:
        pdf = InvoicePdf(invoice, Path(font_folder))
        pdf.draw()
        return bytes(pdf.output())


def _varying_text(invoice: Document) -> str:
    """All the invoice's text that may go beyond ASCII."""
    texts = [invoice.subject, *invoice.references.values()]
    texts += [formats.day(invoice.issued_at), format_money("-1000", invoice.currency)]
    texts += [*invoice.vendor.values(), *invoice.customer.values()]
    for line in invoice.lines:
        texts += [line.item, line.arithmetic]
    return "".join(texts)
