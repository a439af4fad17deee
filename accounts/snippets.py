"""What the page of a new ingest key or public key offers, to try the key with."""

import json
import shlex

from accounts.models import ApiKey, App, Organization
from common.vendor import absolute_url


def curl_command(key: ApiKey, token: str) -> str:
    """It sends an event that is nobody's and has no quantity, so that trying costs nothing."""
    event: dict[str, object] = {
        "specversion": "1.0",
        "source": "curl",
        "id": f"test-{key.pk}",
        "type": "test",
    }
    data: dict[str, object] = {"quantity": 0}
    if key.app is None:
        event["subject"], data["app"] = _some_organization_and_app()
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


def _some_organization_and_app() -> tuple[str, str]:
    """An existing app if there is one, since an event creates the app that it names."""
    if app := App.objects.filter(archived_on=None).order_by("pk").first():
        return app.organization.slug, app.name
    organization = Organization.objects.not_deleted().order_by("pk").first()
    return organization.slug if organization else "your-customer", "Main"
