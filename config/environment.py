"""Reading settings from the environment, with errors that say what to write instead.

This runs before Django has loaded any app, so its errors cannot come from a `messages.toml`.
"""

import os
import re
import secrets
import tempfile
from collections.abc import Callable
from contextlib import suppress
from email.errors import HeaderParseError
from email.header import decode_header, make_header
from email.headerregistry import Address
from email.utils import unquote
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import SplitResult, parse_qs, urlsplit

from django.core.exceptions import ImproperlyConfigured
from environ import Env

T = TypeVar("T")

SMTPS_PORT = 465
STARTTLS_PORTS = (25, 587, 2525, 2587)


def read(name: str, default: str, parse: Callable[[str], T], expected: str) -> T:
    """Parses one variable. If that fails, the error says that it "must be" what is `expected`."""
    text = os.environ.get(name) or default
    try:
        return parse(text)
    except (ValueError, KeyError, OSError) as error:
        if "@" in text:  # It may be a URL with a password, which must not be printed.
            raise ImproperlyConfigured(f"{name} must be {expected}.") from error
        raise ImproperlyConfigured(f"{name} is {text!r}, but must be {expected}.") from error


def read_choice(name: str, *options: str) -> str:
    """The first option is the default."""

    def parse(text: str) -> str:
        if text not in options:
            raise ValueError(text)
        return text

    return read(name, options[0], parse, " or ".join(options))


def read_flag(name: str) -> bool:
    values = {"true": True, "1": True, "false": False, "0": False}
    return read(name, "false", lambda text: values[text.lower()], "true or false")


def read_number(name: str, default: int, minimum: int = 1) -> int:
    def parse(text: str) -> int:
        if int(text) < minimum:
            raise ValueError(text)
        return int(text)

    return read(name, str(default), parse, f"a whole number, {minimum} or more")


def read_required(name: str, needed_by: str) -> str:
    if not os.environ.get(name):
        raise ImproperlyConfigured(f"{name} must be set when {needed_by} is.")
    return os.environ[name]


def make_private_folder(path: str | Path) -> Path:
    folder = Path(path).expanduser().resolve()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ImproperlyConfigured(
            f"PLANUSAGE_DATA_DIR must be a folder that can be written to: {error}"
        ) from None
    return folder


def read_or_create_secret(path: Path) -> str:
    """The secret in this file. Processes that start at the same time all get the same one."""
    if not path.exists():
        with tempfile.NamedTemporaryFile("w", dir=path.parent) as temporary:
            temporary.write(secrets.token_urlsafe(50))
            temporary.flush()
            with suppress(FileExistsError):  # Another process was first.
                os.link(temporary.name, path)
    return path.read_text().strip()


def parse_optional_file(text: str) -> Path | None:
    return Path(text).expanduser().resolve(strict=True) if text else None


def parse_networks(text: str) -> list[IPv4Network | IPv6Network]:
    return [ip_network(part) for part in text.replace(",", " ").split()]


def parse_site_url(text: str) -> str:
    url = _split_url(text, "http", "https")
    if not url.hostname or url.path.strip("/"):
        raise ValueError(text)
    return f"{url.scheme}://{url.netloc}"


def parse_database_url(text: str) -> dict[str, Any]:
    _split_url(text, "postgres", "postgresql", "psql", "pgsql", "sqlite")
    database: dict[str, Any] = Env.db_url_config(text)
    if "sqlite" in database["ENGINE"]:
        defaults = sqlite_at(database["NAME"])
    else:
        defaults = {
            "CONN_MAX_AGE": 60,
            "CONN_HEALTH_CHECKS": True,
            # Behind PgBouncer in transaction mode, a cursor's next fetch can reach another server.
            "DISABLE_SERVER_SIDE_CURSORS": True,
            "OPTIONS": {"connect_timeout": 5},
        }
    return defaults | database | {"OPTIONS": defaults["OPTIONS"] | database.get("OPTIONS", {})}


def sqlite_at(path: str | Path) -> dict[str, Any]:
    """Settings with which readers never wait, and a transaction is the organization's lock."""
    return {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": path,
        "CONN_MAX_AGE": 600,
        "OPTIONS": {
            "transaction_mode": "IMMEDIATE",
            "timeout": 60,
            "init_command": "PRAGMA journal_mode=WAL",
        },
    }


def parse_email_url(text: str) -> dict[str, Any]:
    """Django's EMAIL_BACKEND, EMAIL_HOST and related settings, by name."""
    url = _split_url(text, *Env.EMAIL_SCHEMES)
    email = dict(Env.email_url_config(text))
    # django-environ takes smtps:// for STARTTLS, which only the usual submission ports speak.
    is_smtps = url.scheme in ("smtps", "smtp+ssl")
    if (url.scheme == "smtps" and url.port not in STARTTLS_PORTS) or url.port == SMTPS_PORT:
        email |= {"EMAIL_USE_TLS": False, "EMAIL_USE_SSL": True}
    if is_smtps and url.port is None:
        email["EMAIL_PORT"] = SMTPS_PORT
    return email


def parse_sender(text: str) -> str:
    """One address, with any name before it quoted as mail needs: `"Acme, Inc." <a@example.com>`."""
    match = re.fullmatch(
        r'(?P<name>"[^"]*" *|[^<>]*)<(?P<address>[^<>]+)>', text.strip()
    ) or re.fullmatch(r"(?P<address>\S+) +\((?P<name>.*)\)", text.strip())
    name, address = (match["name"].strip(), match["address"]) if match else ("", text)
    if re.fullmatch(r'"([^"\\]|\\.)*"', name):
        name = unquote(name)
    try:
        if name.startswith("=?"):  # It is encoded already, like =?utf-8?q?Caf=C3=A9?=.
            name = str(make_header(decode_header(name)))
        sender = Address(name, addr_spec=address.strip())
    except (HeaderParseError, LookupError, AttributeError) as error:
        raise ValueError(text) from error
    # Django sends these two parts as ASCII. Each raises a ValueError if that cannot be done.
    sender.username.encode("ascii")
    sender.domain.encode("idna")
    return str(sender)


def parse_redis_url(text: str) -> str:
    url = _split_url(text, "redis", "rediss", "redis+socket")
    # Unless the URL says otherwise, Celery would accept any certificate.
    if url.scheme == "rediss" and "ssl_cert_reqs" not in parse_qs(url.query):
        return f"{text}{'&' if url.query else '?'}ssl_cert_reqs=required"
    return text


def parse_storage_url(text: str) -> dict[str, str]:
    url = _split_url(text, "s3")
    if not url.netloc:
        raise ValueError(text)
    return {"bucket_name": url.netloc, "location": url.path.strip("/")}


def _split_url(text: str, *schemes: str) -> SplitResult:
    """Raises ValueError unless the URL has one of these schemes."""
    url = urlsplit(text)
    if url.scheme not in schemes:
        raise ValueError(text)
    return url
