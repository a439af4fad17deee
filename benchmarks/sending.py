"""Events over HTTP."""

import json
from datetime import datetime
from http.client import HTTPConnection
from uuid import UUID


def cloud_events(numbers: range, time: datetime, subject: str = "") -> bytes:
    """Each has an id and a device of its own. With the vendor's key, give the `subject`."""
    events = [
        {
            "specversion": "1.0",
            "id": str(UUID(int=number)),
            "source": "benchmark",
            "type": "open",
            "time": f"{time:%Y-%m-%dT%H:%M:%S}Z",
            "data": {"device": str(UUID(int=number))},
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
