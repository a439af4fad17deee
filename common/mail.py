import logging
from collections.abc import Mapping, Sequence

from django.conf import settings
from django.core.mail import send_mail
from django.template.loader import render_to_string

logger = logging.getLogger(__name__)


def is_delivered() -> bool:
    """Whether the site has a mail server. Without one, mail is only written to the data folder."""
    return "filebased" not in settings.EMAIL_BACKEND


def send(
    template: str, to: Sequence[str], context: Mapping[str, object], *, html: bool = False
) -> None:
    """Mails `<template>.txt`, whose first line is the subject. Raises OSError if that fails."""
    subject, _, body = render_to_string(f"{template}.txt", context).partition("\n")
    html_body = render_to_string(f"{template}.html", context) if html else None
    send_mail(subject, body.strip(), None, list(to), html_message=html_body)


def try_to_send(template: str, to: Sequence[str], context: Mapping[str, object]) -> bool:
    """Returns whether a mail server took it. If not, the caller shows what the mail held."""
    try:
        send(template, to, context)
    except OSError as error:
        logger.warning("The mail %s could not be sent: %s", template, error)
        return False
    return is_delivered()
