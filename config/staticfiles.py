import fcntl
from hashlib import sha256

from django.conf import settings
from django.contrib.staticfiles.apps import StaticFilesConfig
from django.contrib.staticfiles.finders import get_finders
from django.core.management import call_command
from whitenoise.storage import CompressedManifestStaticFilesStorage


class StaticFiles(StaticFilesConfig):
    # Of the plotly package's data, only plotly.min.js is served; of the API's viewers, Swagger UI.
    ignore_patterns = [
        *StaticFilesConfig.ignore_patterns,
        "datasets",
        "templates",
        "widget*",
        "redoc",
    ]


class Storage(CompressedManifestStaticFilesStorage):
    """Hashed, compressed files once `collectstatic` has run, and the plain ones until then."""

    def stored_name(self, name: str) -> str:
        return str(super().stored_name(name)) if self.hashed_files else name


def collect() -> None:
    """Only when the files have changed, since another web server may be serving this folder."""
    wanted = _fingerprint()
    with open(f"{settings.STATIC_ROOT}/.collected", "a+") as stamp:
        fcntl.flock(stamp, fcntl.LOCK_EX)
        stamp.seek(0)
        if stamp.read() != wanted:
            stamp.truncate(0)
            call_command("collectstatic", verbosity=0, interactive=False)
            stamp.write(wanted)


def _fingerprint() -> str:
    found = sorted(
        (storage.path(name), storage.get_modified_time(name))
        for finder in get_finders()
        for name, storage in finder.list(StaticFiles.ignore_patterns)
    )
    return sha256(str(found).encode()).hexdigest()
