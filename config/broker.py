"""The Celery broker of a site without Redis: a folder, with a file for each message.

Kombu's own filesystem transport writes a message in place, and a worker that reads it half written
crashes. This one writes it under a temporary name, and then renames it.
"""

from pathlib import Path
from time import time_ns
from typing import Any
from uuid import uuid4

from kombu.transport import filesystem
from kombu.utils.json import dumps


class Channel(filesystem.Channel):
    def _put(self, queue: str, payload: Any, **kwargs: Any) -> None:  # type: ignore[override]
        temporary = Path(self.data_folder_out, f"{time_ns()}_{uuid4()}.draft")
        temporary.write_text(dumps(payload), encoding="utf-8")
        temporary.rename(temporary.with_suffix(f".{queue}.msg"))


class Transport(filesystem.Transport):
    Channel = Channel
