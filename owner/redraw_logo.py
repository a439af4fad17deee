"""A program that reads an image on standard input, and writes it as a small PNG.

It runs in a process of its own, because a small file can keep a decoder busy for minutes, as a JPEG
of thousands of scans does. It imports nothing of the site, so that it starts quickly.
"""

import io
import resource
import signal
import sys
from contextlib import suppress

from PIL import Image, ImageOps

FORMATS = ("PNG", "JPEG", "WEBP", "GIF")  # SVG is left out, since it can hold scripts.
MAX_MEGAPIXELS = 25
MAX_SIDE = 20_000
MAX_CPU_SECONDS = 1.7
MAX_MEMORY_BYTES = 700 * 10**6
STORED_SIZE = (900, 300)
# Exit statuses.
TOO_LARGE, UNREADABLE, OUT_OF_TIME = 3, 4, -signal.SIGPROF


def redraw(content: bytes) -> bytes:
    image: Image.Image = Image.open(io.BytesIO(content), formats=FORMATS)
    if image.width * image.height > MAX_MEGAPIXELS * 10**6 or max(image.size) > MAX_SIDE:
        raise Image.DecompressionBombError
    # Shrinking comes first, since it is cheap by whole factors and makes all that follows cheap.
    image = image.convert("RGBA").reduce(max(1, max(image.size) // (2 * max(STORED_SIZE))))
    with suppress(Exception):  # Damaged EXIF does no harm to the pixels.
        ImageOps.exif_transpose(image, in_place=True)
    image.thumbnail(STORED_SIZE)
    image.info.clear()
    png = io.BytesIO()
    image.save(png, "PNG")
    return png.getvalue()


def main() -> None:
    signal.setitimer(signal.ITIMER_PROF, MAX_CPU_SECONDS)  # Its signal ends the process.
    with suppress(ValueError, OSError):  # macOS may refuse, or the limit may be lower already.
        resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
    try:
        sys.stdout.buffer.write(redraw(sys.stdin.buffer.read()))
    except (Image.DecompressionBombError, MemoryError):
        sys.exit(TOO_LARGE)
    except Exception:  # Pillow raises errors of many kinds for a damaged file.
        sys.exit(UNREADABLE)


if __name__ == "__main__":
    main()
