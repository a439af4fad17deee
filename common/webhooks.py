"""Posting to a webhook, whose URL must not lead into the site's own network."""

import json
import socket
from base64 import b64encode
from collections.abc import Mapping
from datetime import datetime
from html import escape
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from secrets import token_bytes
from urllib.parse import urlsplit

import urllib3
from django.conf import settings
from django.utils import timezone
from standardwebhooks import Webhook

from common.errors import Refusal

TIMEOUT = urllib3.Timeout(total=10)
SLACK_HOSTS = ("hooks.slack.com", "hooks.slack-gov.com")
NAT64 = ip_network("64:ff9b::/96")  # The last 32 bits of these addresses are an IPv4 address.
GLOBAL_UNICAST = ip_network("2000::/3")


def new_secret() -> str:
    return f"whsec_{b64encode(token_bytes(32)).decode()}"


def post(url: str, secret: str, message_id: str, body: str) -> None:
    """Posts the body, signed as Standard Webhooks specifies. Any failure raises a refusal."""
    now = timezone.now()
    headers = {
        "Content-Type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(secret).sign(message_id, now, body),
    }
    status = _send_request(url, body, headers)
    if 300 <= status < 400:
        raise Refusal("webhook_redirected", status=status)
    if not 200 <= status < 300:
        raise Refusal("webhook_failed", status=status)


def request_body(url: str, event_type: str, at: datetime, data: Mapping[str, object]) -> str:
    """Slack gets only the data's `text`."""
    if urlsplit(url).hostname in SLACK_HOSTS:
        # Slack reads <…> as a command.
        return json.dumps({"text": escape(str(data["text"]), quote=False)})
    return json.dumps({"type": event_type, "timestamp": at.isoformat(), "data": data})


def resolve_allowed_address(url: str) -> str:
    """The IP address of the URL's host. The URL is refused if any of its addresses is private.

    Connect to this address, and not to the name: a second look-up could give a private one.
    """
    try:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.username:
            raise Refusal("webhook_url_invalid")
        entries = socket.getaddrinfo(parts.hostname, parts.port, type=socket.SOCK_STREAM)
    except (OSError, ValueError):
        raise Refusal("webhook_host_not_found") from None
    addresses = [ip_address(socket_address[0]) for *_, socket_address in entries]
    if not all(_is_allowed(address) for address in addresses):
        raise Refusal("webhook_not_public")
    return str(min(addresses, key=lambda address: address.version))  # IPv4, if there is one.


def _is_allowed(address: IPv4Address | IPv6Address) -> bool:
    if any(address in network for network in settings.WEBHOOK_ALLOWED_NETWORKS):
        return True
    if isinstance(address, IPv4Address):
        return address.is_global and not address.is_multicast
    if embedded := _embedded_ipv4(address):
        return _is_allowed(embedded)
    return address in GLOBAL_UNICAST and address.is_global


def _embedded_ipv4(address: IPv6Address) -> IPv4Address | None:
    """The IPv4 address that an IPv6 one leads to: ::ffff:10.0.0.1 gives 10.0.0.1."""
    if address in NAT64:
        return IPv4Address(address.packed[-4:])
    return address.ipv4_mapped or address.sixtofour


def _send_request(url: str, body: str, headers: dict[str, str]) -> int:
    """Returns the status of the answer. Its body is never read, and no redirect is followed."""
    address = resolve_allowed_address(url)
    parts = urllib3.util.parse_url(url)
    pool: urllib3.HTTPConnectionPool
    if parts.scheme == "https":
        pool = urllib3.HTTPSConnectionPool(address, parts.port or 443, server_hostname=parts.host)
    else:
        pool = urllib3.HTTPConnectionPool(address, parts.port or 80)
    try:
        with pool:
            response = pool.urlopen(
                "POST",
                parts.request_uri,
                body,
                {"Host": parts.netloc or "", **headers},
                retries=False,
                redirect=False,
                timeout=TIMEOUT,
                preload_content=False,
            )
            response.close()
    except urllib3.exceptions.HTTPError as error:
        raise Refusal("webhook_unreachable", reason=type(error).__name__) from None
    return response.status
