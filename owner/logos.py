"""Checking an uploaded logo."""

import subprocess
import sys

from django.core.files.uploadedfile import UploadedFile

from common.errors import Refusal
from owner import redraw_logo

MAX_MEGABYTES = 5


def as_small_png(file: UploadedFile) -> bytes:
    """Draws the image afresh, so that nothing of the file but its pixels is ever served."""
    too_large = Refusal(
        "logo_too_large",
        megabytes=MAX_MEGABYTES,
        megapixels=redraw_logo.MAX_MEGAPIXELS,
        side=f"{redraw_logo.MAX_SIDE:,}",
    )
    if (file.size or 0) > MAX_MEGABYTES * 2**20:
        raise too_large
    command = (sys.executable, "-P", "-W", "ignore", redraw_logo.__file__)
    finished = subprocess.run(command, input=file.read(), stdout=subprocess.PIPE, check=False)
    match finished.returncode:
        case redraw_logo.TOO_LARGE:
            raise too_large
        case redraw_logo.UNREADABLE:
            raise Refusal("logo_unreadable")
        case redraw_logo.OUT_OF_TIME:
            raise Refusal("logo_too_complex")
    finished.check_returncode()
    return bytes(finished.stdout)
