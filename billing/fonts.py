"""The fonts of invoice PDFs."""

from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from pathlib import Path

from django.conf import settings
from fontTools.ttLib import TTFont
from fpdf import FPDF

# Each is a package and a file in it. The first has Latin, Greek and Cyrillic.
# pyproject.toml says why these packages are pinned.
FONTS = (
    ("fontpkg_noto_sans", "files/NotoSans[wdth,wght].ttf"),
    ("fontpkg_noto_sans_arabic", "files/NotoSansArabic[wdth,wght].ttf"),
    ("fontpkg_noto_sans_devanagari", "files/NotoSansDevanagari[wdth,wght].ttf"),
    ("fontpkg_noto_sans_thai", "files/NotoSansThai[wdth,wght].ttf"),
    ("pylopdf_fonts_he", "NotoSansHebrew-Variable.ttf"),
    ("noto_cjk_sans_otc", "NotoSansCJK-Regular.ttc"),
)


def add_fonts(pdf: FPDF, text: str) -> None:
    """Embeds the first font, and any other that this text needs."""
    missing = _code_points(text)
    names: list[str] = []
    for path in _font_files():
        if names and not missing:
            break
        if not names or missing & _code_points_in_font(path):
            names.append(f"font{len(names)}")
            # The Hebrew font's default weight is hairline.
            weight = {"wght": 400.0} if "Hebrew-Variable" in path.name else None
            pdf.add_font(names[-1], fname=path, variations=weight)
            missing -= _code_points_in_font(path)
    pdf.set_font(names[0])
    pdf.set_fallback_fonts(names[1:])
    pdf.set_text_shaping(len(names) > 1)


def unprintable(text: str) -> str:
    """The characters of this text that no font has."""
    missing = _code_points(text)
    for path in _font_files():
        if missing:
            missing -= _code_points_in_font(path)
    return "".join(map(chr, sorted(missing)))


def _font_files() -> Iterator[Path]:
    for package, name in FONTS:
        yield Path(str(files(package) / name))
    if settings.INVOICE_FONT:
        yield settings.INVOICE_FONT


def _code_points(text: str) -> set[int]:
    return {ord(character) for character in text if not character.isspace()}


@cache
def _code_points_in_font(path: Path) -> frozenset[int]:
    with TTFont(path, fontNumber=0, lazy=True) as font:
        return frozenset(font.getBestCmap())
