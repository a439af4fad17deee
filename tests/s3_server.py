"""See `servers.S3`."""

import sys
from pathlib import Path

from moto.moto_server.werkzeug_app import create_backend_app
from werkzeug.serving import run_simple

s3 = create_backend_app("s3")


def application(environ, start_response):
    if environ["REQUEST_METHOD"] in ("PUT", "POST") and Path("broken").exists():
        environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
        start_response("503 Service Unavailable", [("Content-Length", "0")])
        return []
    return s3(environ, start_response)


run_simple("127.0.0.1", int(sys.argv[1]), application, threaded=True)
