"""Storage on S3 that fails as a local folder does: within seconds, and with an OSError.

So the rest of the code handles one kind of error, whichever storage the site uses. A TimeoutError
means that S3 is down and may come back. Any other OSError means that it refused.
"""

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
        error_class = TimeoutError if status >= 500 else OSError
        raise error_class(f"The bucket cannot be used: {error}") from error


class FailFastS3Storage(S3Storage):
    def get_default_settings(self) -> dict[str, Any]:
        defaults = dict(super().get_default_settings())
        defaults["client_config"] = Config(
            connect_timeout=5,
            read_timeout=30,
            retries={"total_max_attempts": 3},
            # Google Cloud Storage refuses boto3's own checksums. Stored files have ours instead.
            request_checksum_calculation="when_required",
            response_checksum_validation="when_required",
        )
        defaults["max_memory_size"] = 8 * 2**20  # A larger download goes to a temporary file.
        return defaults

    @_as_os_error()
    def _open(self, name: str, mode: str = "rb") -> Any:
        opened = super()._open(name, mode)
        opened.file  # noqa: B018  # This downloads the file now, so that reading it cannot fail.
        return opened

    _save = _as_os_error()(S3Storage._save)
    delete = _as_os_error()(S3Storage.delete)
    exists = _as_os_error()(S3Storage.exists)
    listdir = _as_os_error()(S3Storage.listdir)
    size = _as_os_error()(S3Storage.size)
