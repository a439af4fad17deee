"""The fonts of invoice PDFs."""

import string
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from itertools import pairwise
from pathlib import Path
from unicodedata import normalize

import uharfbuzz as harfbuzz  # type: ignore[import-untyped]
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


def add_fonts(pdf: FPDF, text: str, folder: Path) -> None:
    """Embeds the first font, and any other that this text needs.

    The PDF can then print only this text and ASCII. `folder` must last until the PDF is written.
    """
    missing = _code_points(text)
    names: list[str] = []
    for path in _font_files():
        if names and not missing:
            break
        if not names or missing & _code_points_in_font(path):
            names.append(f"font{len(names)}")
            # The Hebrew font's default weight is hairline.
            weight = {"wght": 400.0} if "Hebrew-Variable" in path.name else None
            small_font = _cut_down(path, text, folder / f"{names[-1]}.ttf")
            pdf.add_font(names[-1], fname=small_font, variations=weight)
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


def _cut_down(font: Path, text: str, target: Path) -> Path:
    """Writes a copy of the font with just what the text needs, and returns its path.

    fpdf2 reads every glyph of a font in Python, which takes most of a second for Japanese.
    """
    if font == settings.INVOICE_FONT:
        return font  # It may be of a kind that HarfBuzz cannot cut down, like WOFF.
    wanted = harfbuzz.SubsetInput()
    wanted.unicode_set.update(set(map(ord, string.printable + _with_shaped_forms(text))))
    wanted.flags = harfbuzz.SubsetFlags.NOTDEF_OUTLINE | harfbuzz.SubsetFlags.GLYPH_NAMES
    face = harfbuzz.Face(harfbuzz.Blob.from_file_path(font))
    target.write_bytes(harfbuzz.subset(face, wanted).blob.data)
    return target


def _with_shaped_forms(text: str) -> str:
    """The text, and the characters that shaping may put in its place.

    Shaping splits letters from their accents, joins them again one accent at a time, and sets a
    lone accent on a dotted circle.
    """
    split = normalize("NFD", text) + normalize("NFKD", text)
    joined = (normalize("NFC", each) for each in (text, *map("".join, pairwise(split))))
    return text + split + "".join(joined) + "\N{DOTTED CIRCLE}"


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
