"""Posting to a webhook, whose URL must not lead into the site's own network."""

import json
import socket
from base64 import b64encode
from collections.abc import Mapping
from datetime import datetime, timedelta
from html import escape
from http import HTTPStatus
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from secrets import token_bytes
from urllib.parse import urlsplit

import urllib3
from django.conf import settings
from django.utils import timezone
from django.utils.http import parse_http_date_safe
from standardwebhooks import Webhook

from common.errors import Refusal
from common.models import WebhookGone

# Standard Webhooks advises 15 to 30 seconds, and fewer requests after any of these statuses.
TIMEOUT_SECONDS = 30
BUSY_STATUSES = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.BAD_GATEWAY, HTTPStatus.GATEWAY_TIMEOUT)
USUAL_PAUSE = timedelta(minutes=1)
LONGEST_PAUSE = timedelta(days=1)
SLACK_HOSTS = ("hooks.slack.com", "hooks.slack-gov.com")
NAT64 = ip_network("64:ff9b::/96")  # The last 32 bits of these addresses are an IPv4 address.
GLOBAL_UNICAST = ip_network("2000::/3")


class ReceiverBusy(Refusal):
    """A failure after which nothing should be sent to that receiver until `pause` has passed."""

    def __init__(self, code: str, pause: timedelta, **params: object) -> None:
        super().__init__(code, **params)
        self.pause = pause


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
    response = _send_request(url, body, headers)
    status = response.status
    if 200 <= status < 300:
        return
    if 300 <= status < 400:
        raise Refusal("webhook_redirected", status=status)
    if status == HTTPStatus.GONE:
        raise WebhookGone
    pause = _retry_after(response.headers.get("Retry-After", "").strip())
    if pause or status in BUSY_STATUSES:
        raise ReceiverBusy("webhook_failed", pause or USUAL_PAUSE, status=status)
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


def _retry_after(header: str) -> timedelta:
    """The header holds a number of seconds or a date. One that is unreadable asks for no wait."""
    if header.isdecimal():
        seconds = float(header)
    else:
        seconds = (parse_http_date_safe(header) or 0) - timezone.now().timestamp()
    return timedelta(seconds=min(max(seconds, 0), LONGEST_PAUSE.total_seconds()))


def _send_request(url: str, body: str, headers: dict[str, str]) -> urllib3.BaseHTTPResponse:
    """The answer's body is never read, and no redirect is followed."""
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
                timeout=urllib3.Timeout(total=TIMEOUT_SECONDS),
                preload_content=False,
            )
            response.close()
    except urllib3.exceptions.NewConnectionError:  # urllib3 makes it a kind of TimeoutError.
        raise Refusal("webhook_unreachable") from None
    except urllib3.exceptions.TimeoutError:
        # Without a pause, each waiting delivery would hold a worker for the whole timeout.
        raise ReceiverBusy("webhook_timed_out", USUAL_PAUSE, seconds=TIMEOUT_SECONDS) from None
    except urllib3.exceptions.SSLError:
        raise Refusal("webhook_tls_failed") from None
    except urllib3.exceptions.HTTPError:
        raise Refusal("webhook_unreachable") from None
    return response
