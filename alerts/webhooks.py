"""Posting to an address that a customer chose, without letting it lead into our own network."""

import json
import socket
from base64 import b64encode
from html import escape
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from secrets import token_bytes
from urllib.parse import urlsplit

import urllib3
from django.conf import settings
from django.utils import timezone
from standardwebhooks import Webhook

from common.errors import Refusal
from usage.models import AlertSettings, Delivery

TIMEOUT = urllib3.Timeout(total=10)
NAT64, GLOBAL_UNICAST = ip_network("64:ff9b::/96"), ip_network("2000::/3")


def new_secret() -> str:
    return f"whsec_{b64encode(token_bytes(32)).decode()}"


def vetted_address(url: str) -> str:
    """The address to connect to. Looking the name up again could give another."""
    try:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.username:
            raise Refusal("Give an http or https address, with no user name in it.")
        found = socket.getaddrinfo(parts.hostname, parts.port, type=socket.SOCK_STREAM)
    except (OSError, ValueError):
        raise Refusal("The host was not found. Check the address.") from None
    addresses = sorted((ip_address(entry[4][0]) for entry in found), key=lambda a: a.version)
    if not all(map(_is_allowed, addresses)):
        raise Refusal(
            "This is not a public address. Use one, or ask the site's operator to allow it."
        )
    return str(addresses[0])


def _is_allowed(address: IPv4Address | IPv6Address) -> bool:
    if any(address in network for network in settings.WEBHOOK_ALLOWED_NETWORKS):
        return True
    if isinstance(address, IPv6Address):
        translated = IPv4Address(int(address) & 0xFFFFFFFF) if address in NAT64 else None
        if inside := address.ipv4_mapped or address.sixtofour or translated:
            return _is_allowed(inside)
        return address in GLOBAL_UNICAST and address.is_global
    return address.is_global and not address.is_multicast


def body_of(delivery: Delivery, url: str) -> str:
    alert = delivery.alert
    said = alert.content
    text = "\n".join([said["subject"], *said["lines"], said["link"]])
    if urlsplit(url).hostname in ("hooks.slack.com", "hooks.slack-gov.com"):
        return json.dumps({"text": escape(text, quote=False)})  # Slack reads <…> as a command.
    data = said["data"] | {"link": said["link"], "text": text}
    return json.dumps(
        {"type": f"usage.{alert.kind}", "timestamp": alert.created_at.isoformat(), "data": data}
    )


def post(delivery: Delivery, wishes: AlertSettings) -> None:
    url, now = wishes.webhook_url, timezone.now()
    address, parts, body = vetted_address(url), urllib3.util.parse_url(url), body_of(delivery, url)
    headers = {
        "Host": parts.netloc or "",
        "Content-Type": "application/json",
        "webhook-id": str(delivery.key),
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(wishes.webhook_secret).sign(str(delivery.key), now, body),
    }
    pool = (
        urllib3.HTTPSConnectionPool(address, parts.port or 443, server_hostname=parts.host)
        if parts.scheme == "https"
        else urllib3.HTTPConnectionPool(address, parts.port or 80)
    )
    try:
        with pool:
            reply = pool.urlopen(
                "POST",
                parts.request_uri,
                body,
                headers,
                retries=False,
                redirect=False,
                timeout=TIMEOUT,
                preload_content=False,
            )
            reply.close()
    except urllib3.exceptions.HTTPError as error:
        raise Refusal(f"It could not be reached ({type(error).__name__}).") from None
    if not 200 <= reply.status < 300:
        redirect = " Redirects are not followed." if 300 <= reply.status < 400 else ""
        raise Refusal(f"It answered {reply.status}.{redirect}")
