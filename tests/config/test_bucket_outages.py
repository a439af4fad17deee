"""A bucket's failures, told apart: those that may pass, and refusals."""

from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest
from django.core.files.base import ContentFile

from config.s3 import FailFastS3Storage


class Bucket(BaseHTTPRequestHandler):
    """It finds every object, and answers every download and upload with the server's `reply`."""

    protocol_version = "HTTP/1.1"

    def do_HEAD(self):
        self.answer(200, b"", 100)

    def do_GET(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.answer(*self.server.reply)

    def do_PUT(self):
        self.do_GET()

    def answer(self, status, body, length):
        self.send_response(status)
        self.send_header("Content-Length", length)
        self.send_header("ETag", '"1"')
        self.send_header("Connection", "close")
        self.end_headers()
        self.wfile.write(body)


def error_reply(status, code):
    body = f"<Error><Code>{code}</Code></Error>".encode() if code else b""
    return status, body, len(body)


@pytest.fixture(scope="module")
def server():
    with HTTPServer(("127.0.0.1", 0), Bucket) as server:
        Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def storage(server):
    storage = FailFastS3Storage(
        bucket_name="usage",
        endpoint_url=f"http://127.0.0.1:{server.server_port}",
        region_name="us-east-1",
        access_key="test",
        secret_key="test",
    )
    storage.client_config.retries = {"total_max_attempts": 1}  # Each retry would sleep first.
    return storage


@pytest.mark.parametrize(
    ("status", "code", "expected"),
    [
        (429, "", TimeoutError),
        (408, "", TimeoutError),
        (503, "SlowDown", TimeoutError),
        (400, "RequestTimeout", TimeoutError),
        (409, "OperationAborted", TimeoutError),
        (403, "AccessDenied", OSError),
        (412, "PreconditionFailed", OSError),
        (501, "NotImplemented", OSError),
    ],
)
def test_only_an_answer_that_may_change_is_an_outage(status, code, expected, server, storage):
    server.reply = error_reply(status, code)
    with pytest.raises(expected) as reading:
        storage.open("file")
    with pytest.raises(expected) as writing:
        storage.save("file", ContentFile(b"events"))
    assert reading.type is writing.type is expected


def test_a_download_that_is_always_cut_short_is_an_outage(server, storage):
    server.reply = (200, b"half", 100)
    with pytest.raises(TimeoutError):
        storage.open("file")
