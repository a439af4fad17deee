"""Email addresses in settings, as people write them."""

import pytest
from django.core.mail import send_mail

from common.vendor import load_vendor
from config.environment import parse_sender
from tests.processes import Site

ADDRESS = "billing@example.com"
NAMES = [
    "Acme, Inc.",
    "Acme (Europe): Billing; Tax [EU]",
    'Billing @ "Acme" \\ Co',
    "Müller, Söhne & Co.",
    "株式会社アクメ",
    "Acme, " + "a very long name " * 6 + "Inc.",
]
SENDERS = {
    ADDRESS: ("", ADDRESS),
    f" <{ADDRESS}>\n": ("", ADDRESS),
    f'"Acme, \\"Inc.\\"" <{ADDRESS}>': ('Acme, "Inc."', ADDRESS),
    f'"Acme <Billing>" <{ADDRESS}>': ("Acme <Billing>", ADDRESS),
    f"{ADDRESS} (Acme, Inc.)": ("Acme, Inc.", ADDRESS),
    f"=?utf-8?q?Caf=C3=A9=2C_Inc.?= <{ADDRESS}>": ("Café, Inc.", ADDRESS),
    "Acme<root@localhost>": ("Acme", "root@localhost"),
    "info@bücher.example": ("", "info@xn--bcher-kva.example"),
} | {f"{name} <{ADDRESS}>": (name, ADDRESS) for name in NAMES}


def test_mail_arrives_from_the_name_and_address_as_written(settings, smtp_inbox):
    for written, expected in SENDERS.items():
        settings.DEFAULT_FROM_EMAIL = parse_sender(written)
        send_mail("Subject", "Body", None, ["to@example.com"])
        (sender,) = smtp_inbox.pop()["From"].addresses
        assert (sender.display_name, sender.addr_spec) == expected


@pytest.mark.parametrize(
    "written",
    [
        " ",
        "Acme, Inc.",
        "billing@",
        "billing@example..com",
        "büro@example.com",
        f"Acme {ADDRESS}",
        f"Acme <{ADDRESS}",
        f"{ADDRESS}, sales@example.com",
        f"Acme <{ADDRESS}>, Sales <sales@example.com>",
        f"Acme\nBcc: other@example.com <{ADDRESS}>",
        f"=?unknown?q?Acme?= <{ADDRESS}>",
    ],
)
def test_what_is_not_one_address_is_refused(written):
    with pytest.raises(ValueError):  # noqa: PT011  # The setting's own message replaces this one.
        parse_sender(written)


@pytest.mark.subprocess
def test_a_wrong_sender_stops_the_start(tmp_path):
    done = Site(tmp_path, DATABASE_URL="", EMAIL_FROM="Acme, Inc.").run("check", check=False)
    assert (done.returncode, done.stderr.startswith("Wrong setting: EMAIL_FROM")) == (1, True)


@pytest.mark.parametrize("written", [ADDRESS, f"Acme, Inc. <{ADDRESS}>", f"mailto:{ADDRESS}"])
def test_the_sales_link_holds_only_the_address(written, db, settings):
    settings.SALES_CONTACT = written
    assert load_vendor().sales_link == f"mailto:{ADDRESS}"
