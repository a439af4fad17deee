"""Someone in Operations who uploads files, and tries again whenever a page does not answer."""

from contextlib import suppress

import requests

from tests.processes import eventually

CSRF = "a" * 32
SIGN_IN = """
from django.test import Client
from accounts.models import User
(client := Client()).force_login(User.objects.get())
print(client.cookies["sessionid"].value)
"""


class Uploader:
    def __init__(self, deployment):
        self.url, site = deployment.url, deployment.operator
        site.run("add_staff", "operations@example.com", "--role", "operations")
        session = site.run("shell", "-v0", "-c", SIGN_IN).stdout.strip()
        self.cookies = {"sessionid": session, "csrftoken": CSRF}

    def upload(self, content, app):
        """Returns the import's page, once the site has taken it on."""
        page = self._ask("POST", "/operations/imports/", files={"file": (f"{app}.csv", content)})
        path = page.headers["Location"]
        self._ask("POST", path, data={"action": "import", "app": app})
        return path

    def was_refused(self, path):
        return "Nothing was stored" in self._ask("GET", path).text

    def _ask(self, method, path, **body):
        def answer():
            with suppress(requests.RequestException):
                return requests.request(
                    method,
                    self.url + path,
                    cookies=self.cookies,
                    headers={"X-CSRFToken": CSRF},
                    allow_redirects=False,
                    timeout=20,
                    **body,
                )

        return eventually(answer, seconds=300)  # A reply with an error status is false.
