"""Recording, once, the checksums of files that were stored by a release that kept none."""

from contextlib import suppress
from math import inf
from time import monotonic

from usage.models import BalanceFile, EventFile
from usage.storage.checksums import DamagedFile, checksum_of
from usage.storage.local_files import forget_downloads, local_path


def record_old_checksums(seconds: float = inf) -> None:
    """Stops after this long. The next call goes on with the files that are left."""
    deadline = monotonic() + seconds
    for model in (EventFile, BalanceFile):
        unchecked = model.objects.filter(checksum="").exclude(path="")
        for name in unchecked.values_list("path", flat=True):
            if monotonic() > deadline:
                return
            with suppress(DamagedFile):  # It is missing, which `verify` reports.
                unchecked.filter(path=name).update(checksum=checksum_of(local_path(name, "")))
            forget_downloads([name])  # Or the disk would fill with a copy of the whole bucket.
