"""A logo that is damaged, oddly shaped or costly is drawn properly, or is refused."""

import io

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import ExifTags, Image, ImageOps

from common.errors import Refusal
from owner.logos import as_small_png
from owner.redraw_logo import redraw


def saved(image, kind, **options):
    image.save(content := io.BytesIO(), kind, **options)
    return content.getvalue()


def refusal_code(content):
    with pytest.raises(Refusal) as refusal:
        as_small_png(SimpleUploadedFile("logo", content))
    return refusal.value.message.code


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "WEBP"])
@pytest.mark.parametrize("exif", [b"Exif\0\0II*\0\x08", b"Exif\0\0no TIFF header"])
def test_damaged_exif_is_ignored(kind, exif):
    png = redraw(saved(Image.new("RGB", (40, 10)), kind, exif=exif))
    assert Image.open(io.BytesIO(png)).size == (40, 10)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_photo_is_turned_upright(orientation):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = orientation
    photo = saved(Image.frombytes("RGBA", (3, 2), bytes(range(24))), "PNG", exif=exif)
    upright = ImageOps.exif_transpose(Image.open(io.BytesIO(photo)))
    drawn = Image.open(io.BytesIO(redraw(photo)))
    assert (drawn.size, drawn.tobytes()) == (upright.size, upright.tobytes())


@pytest.mark.subprocess
@pytest.mark.parametrize("size", [(1, 20_001), (20_001, 1)])
def test_a_very_long_image_is_refused(size):
    assert refusal_code(saved(Image.new("1", size), "PNG")) == "logo_too_large"


@pytest.mark.subprocess
def test_a_jpeg_of_endless_scans_is_stopped():
    jpeg = saved(Image.new("L", (4000, 4000)), "JPEG", progressive=True)
    body, end = jpeg[:-2], jpeg[-2:]
    last_scan = body[body.rindex(b"\xff\xda") :]
    assert refusal_code(body + last_scan * 50_000 + end) == "logo_too_complex"
