"""The product's settings, kept apart from the developer's own data and variables."""

import atexit
import os
import shutil
import tempfile
from uuid import uuid4

_folder = tempfile.mkdtemp(prefix="planusage-tests-")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)
for _name in list(os.environ):
    if _name.startswith(
        (
            "SITE_",
            "STORAGE_",
            "METRICS_",
            "TRUSTED_",
            "VENDOR_",
            "SALES_",
            "HISTORY_",
            "USAGE_",
            "EMAIL_",
            "DEBUG",
            "OIDC_",
            "STAFF_",
            "CONTRACT_",
            "API_",
            "WEBHOOK_",
        )
    ):
        del os.environ[_name]
os.environ.setdefault("COUNT_THREADS", "1")  # Tests already run on every core.
os.environ |= {"PLANUSAGE_DATA_DIR": _folder, "QUEUE_NAME": f"test-{uuid4().hex}"}

from config.settings import *  # noqa: E402, F403
from config.settings import DATABASES  # noqa: E402

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
DATABASES["default"]["CONN_MAX_AGE"] = 0
if not os.environ.get("DATABASE_URL"):
    # A file, so that threads lock it as processes would.
    DATABASES["default"]["TEST"] = {"NAME": f"{_folder}/test.sqlite3"}
    # It is thrown away, so a commit need not wait for the disk.
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"
