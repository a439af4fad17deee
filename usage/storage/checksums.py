"""A checksum of each stored file is recorded when it is written, and checked when it is read.

Parquet has no checksums of its own. Without these, one changed byte would read as another device.
"""

from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from time import monotonic

import xxhash
from django.core.files import File

from common.errors import Refusal

# An unchanged file is not read again for this long, since a busy month is counted many times over.
TRUSTED_FOR_SECONDS = 600


class DamagedFile(Refusal):
    """A stored file is missing, or is not what was written. No figure may come from it."""


def checksum_of(path: Path) -> str:
    with path.open("rb") as file:
        return checksum_of_chunks(File(file).chunks(2**18))


def checksum_of_chunks(chunks: Iterable[bytes]) -> str:
    """XXH3 guards against accidents, not forgery. SHA-256 is many times slower."""
    digest = xxhash.xxh3_128()
    for chunk in chunks:
        digest.update(chunk)
    return digest.hexdigest()


def recent_checksum_of(path: Path) -> str:
    status = path.stat()
    state = (status.st_ino, status.st_size, status.st_ctime_ns)
    return _remembered_checksum(path, state, monotonic() // TRUSTED_FOR_SECONDS)


@lru_cache(10_000)
def _remembered_checksum(path: Path, file_state: tuple[int, ...], time_slot: float) -> str:
    return checksum_of(path)
