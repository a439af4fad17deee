"""Reading settings from the environment, with errors that say what to write instead."""

import os
import secrets
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import SplitResult, urlsplit

from django.core.exceptions import ImproperlyConfigured
from environ import Env

T = TypeVar("T")


def setting(name: str, default: str, parse: Callable[[str], T], expected: str) -> T:
    text = os.environ.get(name) or default
    try:
        return parse(text)
    except (ValueError, KeyError, OSError) as error:
        shown = "" if "@" in text else f" is {text!r}, but"  # A URL may hold a password.
        raise ImproperlyConfigured(f"{name}{shown} must be {expected}.") from error


def choice(name: str, *options: str) -> str:
    """One of the options; the first is the default."""
    return setting(
        name, options[0], lambda text: options[options.index(text)], " or ".join(options)
    )


def flag(name: str) -> bool:
    values = {"true": True, "1": True, "false": False, "0": False}
    return setting(name, "false", lambda text: values[text.lower()], "true or false")


def number(name: str, default: int, least: int = 1) -> int:
    def parse(text: str) -> int:
        if int(text) < least:
            raise ValueError(text)
        return int(text)

    return setting(name, str(default), parse, f"a whole number, {least} or more")


def required(name: str, by: str) -> str:
    if not os.environ.get(name):
        raise ImproperlyConfigured(f"{name} must be set when {by} is.")
    return os.environ[name]


def private_folder(text: str) -> Path:
    folder = Path(text).expanduser().resolve()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def optional_file(text: str) -> Path | None:
    return Path(text).expanduser().resolve(strict=True) if text else None


def origin(text: str) -> str:
    url = urlsplit(text)
    if url.scheme not in ("http", "https") or not url.hostname or url.path.strip("/"):
        raise ValueError(text)
    return f"{url.scheme}://{url.netloc}"


def database(text: str) -> dict[str, Any]:
    _checked(text, "postgres", "postgresql", "psql", "pgsql", "sqlite")
    config: dict[str, Any] = Env.db_url_config(text)
    if "postgresql" in config["ENGINE"]:
        config["OPTIONS"] = {"connect_timeout": 5} | config.get("OPTIONS", {})
    return config


def mail_server(text: str) -> dict[str, Any]:
    _checked(text, *Env.EMAIL_SCHEMES)
    return dict(Env.email_url_config(text))


def redis(text: str) -> str:
    _checked(text, "redis", "rediss", "redis+socket", "sentinel")
    return text


def bucket(text: str) -> dict[str, str]:
    if not (url := _checked(text, "s3")).netloc:
        raise ValueError(text)
    return {"bucket_name": url.netloc, "location": url.path.strip("/")}


def _checked(text: str, *schemes: str) -> SplitResult:
    if (url := urlsplit(text)).scheme not in schemes:
        raise ValueError(text)
    return url


def stored_secret(path: Path) -> str:
    """The secret in this file, made on first use. Processes that race agree on one."""
    if not path.exists():
        with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft, suppress(FileExistsError):
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            os.link(draft.name, path)
    return path.read_text().strip()
