"""Events over HTTP."""

import json
from base64 import b64encode
from datetime import datetime
from http.client import HTTPConnection
from uuid import UUID


def cloud_events(numbers: range, time: datetime, subject: str = "") -> bytes:
    """Each has an id and a device of its own. With the vendor's key, give the `subject`."""
    events = [
        {
            "specversion": "1.0",
            "id": str(UUID(int=number + 1)),
            "source": "benchmark",
            "type": "open",
            "time": f"{time:%Y-%m-%dT%H:%M:%S}Z",
            "data": {"device": str(UUID(int=number + 1))},
        }
        for number in numbers
    ]
    for event in events if subject else ():
        event |= {"subject": subject, "data": event["data"] | {"app": "shop"}}
    return json.dumps(events).encode()


def post(connection: HTTPConnection, key: str, body: bytes, path: str = "/api/v1/events") -> None:
    headers = {
        "Authorization": f"Bearer {key}",
        "Content-Type": "application/cloudevents-batch+json",
    }
    connection.request("POST", path, body, headers)
    reply = connection.getresponse()
    if (text := reply.read()) or reply.status != 204:
        raise SystemExit(f"{reply.status} {text!r}")


def segment_batch(numbers: range, time: datetime) -> bytes:
    """The same events as Segment's server libraries send them, with a context and properties."""
    events = [
        {
            "type": "track",
            "event": "open",
            "messageId": str(UUID(int=number + 1)),
            "anonymousId": str(UUID(int=number + 1)),
            "timestamp": f"{time:%Y-%m-%dT%H:%M:%S}Z",
            "context": {"library": {"name": "analytics-python", "version": "2.3.3"}},
            "properties": {"screen": "home"},
        }
        for number in numbers
    ]
    return json.dumps({"batch": events}).encode()


def post_to_segment(connection: HTTPConnection, key: str, body: bytes) -> None:
    password = b64encode(f"{key}:".encode()).decode()
    headers = {"Authorization": f"Basic {password}", "Content-Type": "application/json"}
    connection.request("POST", "/v1/batch", body, headers)
    reply = connection.getresponse()
    text = reply.read()
    if reply.status != 200 or json.loads(text)["rejected"]:
        raise SystemExit(f"{reply.status} {text!r}")
