"""What the page of a new ingest key or public key offers, to try the key with."""

import json
import shlex

from accounts.models import ApiKey, App
from common.vendor import absolute_url


def app_to_try(key: ApiKey) -> App | None:
    """The app that gets the test event: the key's own, or for a key of any app, an existing one."""
    return key.app or App.objects.filter(archived_on=None).order_by("pk").first()


def curl_command(key: ApiKey, token: str, app: App | None) -> str:
    """It sends a real event. That is nobody's and has no quantity, so few meters count it."""
    event: dict[str, object] = {
        "specversion": "1.0",
        "source": "curl",
        "id": f"test-{key.pk}",
        "type": "test",
    }
    data: dict[str, object] = {"quantity": 0}
    if key.app is None:
        event["subject"] = app.organization.slug if app else "your-customer"
        data["app"] = app.name if app else "your-app"
    return " \\\n  ".join(
        [
            f"curl --fail-with-body {shlex.quote(absolute_url('/api/v1/events'))}",
            f"-H 'Authorization: Bearer {token}'",
            "-H 'Content-Type: application/cloudevents+json'",
            f"-d {shlex.quote(json.dumps(event | {'data': data}))}",
        ]
    )


def browser_snippet(token: str) -> str:
    """Sets up Segment's browser client, `@segment/analytics-next`, with a public key."""
    return (
        "const analytics = AnalyticsBrowser.load({\n"
        f"  writeKey: {json.dumps(token)},\n"
        f"  cdnURL: {json.dumps(absolute_url(''))},\n"
        "});"
    )
