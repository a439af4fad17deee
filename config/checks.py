"""Part of `check --deploy`. A service that refuses is an error; one that is down may be back."""

from collections.abc import Iterator
from typing import Any
from uuid import uuid4

from django.conf import settings
from django.core import checks
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import OperationalError, connection

from common import mail

SERVICES = "services"


@checks.register(SERVICES, deploy=True)
def services_answer(**options: Any) -> list[checks.CheckMessage]:
    return [*_database(), *_storage(), *_broker()]


@checks.register(deploy=True)
def mail_is_sent(**options: Any) -> list[checks.CheckMessage]:
    said = "Invitations, alerts and password resets are only written to the data folder."
    return [] if mail.is_delivered() else [checks.Warning(said, "Set EMAIL_URL.", id="mail.W001")]


@checks.register(checks.Tags.security, deploy=True)
def site_is_https(**options: Any) -> list[checks.CheckMessage]:
    said = "Passwords and cookies travel unencrypted."
    hint = "Put the site behind a proxy that ends TLS, and start SITE_URL with https://."
    return [] if settings.IS_HTTPS else [checks.Warning(said, hint, id="https.W001")]


def _database() -> Iterator[checks.CheckMessage]:
    try:
        connection.ensure_connection()
    except OperationalError as error:
        said = f"The database cannot be used: {error}"
        yield checks.Error(said, "Check DATABASE_URL.", id="services.E001")


def _storage() -> Iterator[checks.CheckMessage]:
    hint = "Check STORAGE_URL, AWS_ENDPOINT_URL, AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
    try:
        name = default_storage.save(f"probe-{uuid4().hex}", ContentFile(b"probe"))
        default_storage.open(name).close()
        default_storage.delete(name)
    except TimeoutError as error:
        yield checks.Warning(str(error), hint, id="services.W002")
    except (OSError, ValueError) as error:
        yield checks.Error(f"Files cannot be stored. {error}", hint, id="services.E002")


def _broker() -> Iterator[checks.CheckMessage]:
    if not settings.CELERY_BROKER_URL.startswith(("redis:", "rediss:")):
        return
    from redis import AuthenticationError, ConnectionError, Redis, RedisError, TimeoutError

    hint = "Check REDIS_URL."
    try:
        with Redis.from_url(settings.CELERY_BROKER_URL, socket_timeout=5) as broker:
            broker.ping()
    except (RedisError, ValueError) as error:
        is_down = isinstance(error, ConnectionError | TimeoutError)
        if is_down and not isinstance(error, AuthenticationError):
            yield checks.Warning(f"Redis does not answer: {error}", hint, id="services.W003")
        else:
            yield checks.Error(f"Redis cannot be used: {error}", hint, id="services.E003")
