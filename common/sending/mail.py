import logging
import smtplib
import ssl
from collections.abc import Mapping, Sequence
from urllib.parse import urlsplit
from uuid import UUID

from django.conf import settings
from django.core.cache import cache
from django.core.mail import EmailMultiAlternatives
from django.template.loader import render_to_string
from django.utils.encoding import force_str

from common.messages import Message

logger = logging.getLogger(__name__)

LAST_FAILURE = "mail_failure"  # A cache key.
FAILURE_REPORTED_SECONDS = 3600
# The first that matches is used. All of them are kinds of OSError.
FAILURES = (
    (smtplib.SMTPAuthenticationError, Message("mail_sign_in_refused")),
    (smtplib.SMTPSenderRefused, Message("mail_sender_refused")),
    (smtplib.SMTPRecipientsRefused, Message("mail_recipient_refused")),
    (smtplib.SMTPServerDisconnected, Message("mail_unreachable")),
    (smtplib.SMTPException, Message("mail_refused")),
    (ssl.SSLError, Message("mail_tls_failed")),
    (OSError, Message("mail_unreachable")),
)


def is_delivered() -> bool:
    """Whether the site has a mail server. Without one, mail is only written to the data folder."""
    return "filebased" not in settings.EMAIL_BACKEND


def send(
    template: str,
    to: Sequence[str],
    context: Mapping[str, object],
    *,
    key: UUID | None = None,
    attachment: tuple[str, bytes, str] | None = None,
) -> None:
    """Mails `<template>.txt` and `<template>.html`. Raises OSError if that fails.

    The text's first line is the subject.
    `key` becomes the Message-ID, by which a mailbox can tell that a mail has come twice.
    `attachment` is a file's name, content and media type.
    """
    subject, _, body = render_to_string(f"{template}.txt", context).partition("\n")
    message = EmailMultiAlternatives(" ".join(subject.split()), body.strip(), to=list(to))
    if key:
        message.extra_headers["Message-ID"] = f"<{key}@{urlsplit(settings.SITE_URL).hostname}>"
    message.attach_alternative(render_to_string(f"{template}.html", context), "text/html")
    if attachment:
        message.attach(*attachment)
    message.send()
    cache.delete(LAST_FAILURE)


def try_to_send(template: str, to: Sequence[str], context: Mapping[str, object]) -> bool:
    """Returns whether a mail server took it. If not, the caller shows what the mail held."""
    try:
        send(template, to, context)
    except OSError as error:
        note_failure(error)
        return False
    return is_delivered()


def note_failure(error: OSError) -> None:
    """Tells Status of a mail that is never tried again, like an invitation or a password link."""
    logger.warning("A mail could not be sent: %s", error)
    if not isinstance(error, smtplib.SMTPRecipientsRefused):  # That is one address's fault.
        cache.set(LAST_FAILURE, describe_failure(error).for_page(), FAILURE_REPORTED_SECONDS)


def last_failure() -> str:
    """Why such a mail failed in the last hour. Blank if none did, or if one has been sent since."""
    return str(cache.get(LAST_FAILURE, ""))


def describe_failure(error: OSError) -> Message:
    """Why a mail was not sent. Customers may see this, so it has none of the server's own words."""
    return next(message for kind, message in FAILURES if isinstance(error, kind))


def server_reply(error: OSError) -> str:
    """The mail server's own words, like "550 No such user", or else the system's."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        error = smtplib.SMTPResponseException(*next(iter(error.recipients.values())))
    if isinstance(error, smtplib.SMTPResponseException):
        return f"{error.smtp_code} {force_str(error.smtp_error, errors='replace')}"
    if isinstance(error, ssl.SSLError):
        return getattr(error, "verify_message", "") or "It may not speak TLS on this port"
    return error.strerror or str(error)
