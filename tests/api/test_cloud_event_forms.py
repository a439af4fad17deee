"""The forms in which the CloudEvents SDK writes an event, sent just as it writes them."""

import json

import pytest
from cloudevents.core.bindings.http import to_binary_event, to_structured_event
from cloudevents.core.v1.event import CloudEvent

from usage.models import InboxBatch

DATA = {"device": "d1", "quantity": 5}


def send(client, encode, data, content_type):
    attributes = {"type": "call", "source": "api"}
    if content_type:
        attributes["datacontenttype"] = content_type
    message = encode(CloudEvent(attributes, data))
    headers = dict(message.headers)
    sent_type = headers.pop("content-type", "")
    return client.generic("POST", "/api/v1/events", message.body, sent_type, headers=headers)


@pytest.mark.parametrize("encode", [to_binary_event, to_structured_event])
def test_any_json_data_is_read(encode, with_key, app_key):
    for content_type in (None, "application/vnd.shop+json; charset=utf-8", "text/json"):
        for data in (DATA, json.dumps(DATA).encode()):  # Bytes become `data_base64`.
            assert send(with_key(app_key), encode, data, content_type).status_code == 204
    rows = [json.loads(batch.lines) for batch in InboxBatch.objects.all()]
    assert [(row["device"], row["quantity"]) for row in rows] == [("d1", "5")] * 6


def test_other_data_is_refused(with_key, app_key):
    client = with_key(app_key)
    assert send(client, to_binary_event, b"<a/>", "text/xml").status_code == 415
    assert send(client, to_binary_event, b"<a/>", None).status_code == 400
    assert send(client, to_structured_event, b"<a/>", "text/xml").status_code == 400
    assert send(client, to_structured_event, b"[1]", None).status_code == 400
    assert not InboxBatch.objects.exists()
