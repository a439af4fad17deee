"""S3-compatible storage that fails as a folder does: soon, and with an OSError."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from boto3.exceptions import Boto3Error
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError, ConnectionError, HTTPClientError
from storages.backends.s3 import S3Storage


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except (ConnectionError, HTTPClientError) as error:
        raise TimeoutError(f"The bucket does not answer: {error}") from error
    except (Boto3Error, BotoCoreError, ClientError) as error:
        status = getattr(error, "response", {}).get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
        kind = TimeoutError if status >= 500 else OSError
        raise kind(f"The bucket cannot be used: {error}") from error


class Bucket(S3Storage):
    def get_default_settings(self) -> dict[str, Any]:
        patience = Config(connect_timeout=5, read_timeout=30, retries={"total_max_attempts": 3})
        own = {"client_config": patience, "max_memory_size": 2**23}
        return dict(super().get_default_settings()) | own

    @_as_os_error()
    def _open(self, name: str, mode: str = "rb") -> Any:
        opened = super()._open(name, mode)
        opened.file  # noqa: B018  # Downloads it now, so that reading cannot fail.
        return opened

    _save = _as_os_error()(S3Storage._save)
    delete = _as_os_error()(S3Storage.delete)
    exists = _as_os_error()(S3Storage.exists)
    listdir = _as_os_error()(S3Storage.listdir)
    size = _as_os_error()(S3Storage.size)
