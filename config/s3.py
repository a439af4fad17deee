"""Storage on S3 that fails as a local folder does: within seconds, and with an OSError.

So the rest of the code handles one kind of error, whichever storage the site uses. A TimeoutError
means that S3 is down or busy, and may come back. Any other OSError means that it refused.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from typing import Any

from boto3.exceptions import Boto3Error
from botocore.config import Config
from botocore.exceptions import (
    BotoCoreError,
    ClientError,
    ConnectionError,
    HTTPClientError,
    IncompleteReadError,
)
from s3transfer.exceptions import RetriesExceededError, S3DownloadFailedError, S3ValidationError
from storages.backends.s3 import S3Storage

# Answers that ask for another try later. S3 sends these two codes with the statuses 400 and 409.
OUTAGE_CODES = ("RequestTimeout", "OperationAborted")
OUTAGE_STATUSES = (408, 429)


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except (ConnectionError, HTTPClientError, IncompleteReadError) as error:
        raise TimeoutError(f"The bucket does not answer: {error}") from error
    except RetriesExceededError as error:
        raise TimeoutError(f"The bucket keeps breaking off: {error.last_exception}") from error
    except ClientError as error:
        error_class = TimeoutError if _is_outage(error) else OSError
        raise error_class(f"The bucket cannot be used: {error}") from error
    except (Boto3Error, BotoCoreError, S3DownloadFailedError, S3ValidationError) as error:
        raise OSError(f"The bucket cannot be used: {error}") from error


def _is_outage(error: ClientError) -> bool:
    status: int = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
    if status in OUTAGE_STATUSES or error.response.get("Error", {}).get("Code") in OUTAGE_CODES:
        return True
    return status >= 500 and status != HTTPStatus.NOT_IMPLEMENTED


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
        try:
            opened.file  # noqa: B018  # This downloads it now, so that reading it cannot fail.
        except Exception:
            opened.close()
            raise
        return opened

    _save = _as_os_error()(S3Storage._save)
    delete = _as_os_error()(S3Storage.delete)
    exists = _as_os_error()(S3Storage.exists)
    listdir = _as_os_error()(S3Storage.listdir)
    size = _as_os_error()(S3Storage.size)
