from collections.abc import Mapping, Sequence

from django.conf import settings
from django.core.mail import send_mail
from django.template.loader import render_to_string


def is_delivered() -> bool:
    """Without a mail server, mail is only written to the data folder."""
    return "filebased" not in settings.EMAIL_BACKEND


def send(
    template: str, to: Sequence[str], context: Mapping[str, object], *, html: bool = False
) -> None:
    """The template's first line is the subject. A failure is an OSError."""
    subject, _, body = render_to_string(f"{template}.txt", context).partition("\n")
    page = render_to_string(f"{template}.html", context) if html else None
    send_mail(subject, body.strip(), None, list(to), html_message=page)
