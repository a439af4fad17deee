"""Checking an uploaded logo."""

import io

from django.core.files.uploadedfile import UploadedFile
from PIL import Image, ImageOps

from common.errors import Refusal

FORMATS = ("PNG", "JPEG", "WEBP", "GIF")  # SVG is left out, since it can hold scripts.
MAX_MEGABYTES = 5
MAX_MEGAPIXELS = 25
STORED_SIZE = (900, 300)


def as_small_png(file: UploadedFile) -> bytes:
    """Draws the image afresh, so that nothing of the file but its pixels is ever served."""
    too_large = Refusal("logo_too_large", megabytes=MAX_MEGABYTES, megapixels=MAX_MEGAPIXELS)
    if (file.size or 0) > MAX_MEGABYTES * 2**20:
        raise too_large
    try:
        with Image.open(file, formats=FORMATS) as opened:
            if opened.width * opened.height > MAX_MEGAPIXELS * 10**6:
                raise too_large
            image = ImageOps.exif_transpose(opened).convert("RGBA")
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, SyntaxError, ValueError):
        raise Refusal("logo_unreadable") from None
    image.thumbnail(STORED_SIZE)
    image.info.clear()
    png = io.BytesIO()
    image.save(png, "PNG")
    return png.getvalue()
