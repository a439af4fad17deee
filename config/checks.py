"""The site's own system checks, which `check --deploy` runs.

Storage or a broker that refuses the settings is an error, which stops a process from starting. One
that does not answer is only a warning, since it may come back.
"""

import re
import ssl
from typing import Any
from uuid import uuid4

from django.conf import settings
from django.core import checks
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import OperationalError, connection

from common.sending import mail

SERVICES_TAG = "services"


@checks.register(SERVICES_TAG, deploy=True)
def check_services(**options: Any) -> list[checks.CheckMessage]:
    return [*_check_database(), *_check_storage(), *_check_broker()]


@checks.register(deploy=True)
def check_mail(**options: Any) -> list[checks.CheckMessage]:
    if mail.is_delivered():
        return []
    message = "Invitations, alerts and password resets are only written to the data folder."
    return [checks.Warning(message, "Set EMAIL_URL.", id="mail.W001")]


@checks.register(checks.Tags.security, deploy=True)
def check_https(**options: Any) -> list[checks.CheckMessage]:
    if settings.IS_HTTPS:
        return []
    hint = "Put the site behind a proxy that ends TLS, and start SITE_URL with https://."
    return [checks.Warning("Passwords and cookies travel unencrypted.", hint, id="https.W001")]


def _check_database() -> list[checks.CheckMessage]:
    try:
        connection.ensure_connection()
    except OperationalError as error:
        message = f"The database cannot be used: {error}"
        return [checks.Error(message, "Check DATABASE_URL.", id="services.E001")]
    return []


def _check_storage() -> list[checks.CheckMessage]:
    hint = "Check STORAGE_URL, AWS_ENDPOINT_URL, AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
    try:
        name = default_storage.save(f"probe-{uuid4().hex}", ContentFile(b"probe"))
        default_storage.open(name).close()
        default_storage.delete(name)
    except TimeoutError as error:
        return [checks.Warning(str(error), hint, id="services.W002")]
    except (OSError, ValueError) as error:
        return [checks.Error(f"Files cannot be stored. {error}", hint, id="services.E002")]
    return []


def _check_broker() -> list[checks.CheckMessage]:
    if not settings.CELERY_BROKER_URL.startswith(("redis:", "rediss:")):
        return []
    # Imported here, since every command loads this module and few need Redis.
    import redis
    from redis.exceptions import ClusterCrossSlotError, ClusterDownError, MovedError

    # Celery also reads `CERT_REQUIRED`, where the Redis client only reads `required`.
    url = re.sub(
        r"(?<=ssl_cert_reqs=)CERT_(\w+)", lambda match: match[1].lower(), settings.CELERY_BROKER_URL
    )
    hint = "Check REDIS_URL. For a certificate from your own authority, add ?ssl_ca_certs=FILE."
    try:
        with redis.Redis.from_url(url, socket_timeout=5) as broker:
            # A worker waits on several lists at once. A cluster or a replica answers PING, but
            # refuses that.
            lists = [f"{settings.CELERY_TASK_DEFAULT_QUEUE}-probe-{number}" for number in (1, 2)]
            broker.brpop(lists, timeout=0.01)
    except (ClusterCrossSlotError, ClusterDownError, MovedError):
        hint = "Set REDIS_URL to a server with cluster mode turned off."
        return [checks.Error("Workers cannot use a Redis cluster.", hint, id="services.E004")]
    except (redis.RedisError, ValueError) as error:
        is_down = isinstance(error, redis.ConnectionError | redis.TimeoutError)
        # A wrong password and a bad certificate both raise a kind of ConnectionError.
        is_refused = isinstance(error, redis.AuthenticationError)
        if (
            is_down
            and not is_refused
            and not isinstance(error.__context__, ssl.SSLCertVerificationError)
        ):
            return [checks.Warning(f"Redis does not answer: {error}", hint, id="services.W003")]
        return [checks.Error(f"Redis cannot be used: {error}", hint, id="services.E003")]
    return []
