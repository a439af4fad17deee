import fcntl
from hashlib import sha256

from django.conf import settings
from django.contrib.staticfiles.apps import StaticFilesConfig
from django.contrib.staticfiles.finders import get_finders
from django.core.management import call_command
from whitenoise.storage import CompressedManifestStaticFilesStorage


class SiteStaticFilesConfig(StaticFilesConfig):
    # These leave out all of the plotly package but plotly.min.js, and the unused API viewer ReDoc.
    ignore_patterns = [
        *StaticFilesConfig.ignore_patterns,
        "datasets",
        "templates",
        "widget*",
        "redoc",
    ]


class StaticStorage(CompressedManifestStaticFilesStorage):
    """Serves hashed, compressed files once `collectstatic` has run, and plain ones until then."""

    def stored_name(self, name: str) -> str:
        return str(super().stored_name(name)) if self.hashed_files else name


def collect_if_changed() -> None:
    """Runs `collectstatic`, but not needlessly: another web server may be serving the folder."""
    fingerprint = _fingerprint_of_sources()
    with open(f"{settings.STATIC_ROOT}/.collected", "a+") as last_collected:
        fcntl.flock(last_collected, fcntl.LOCK_EX)
        last_collected.seek(0)
        if last_collected.read() != fingerprint:
            last_collected.truncate(0)
            call_command("collectstatic", verbosity=0, interactive=False)
            last_collected.write(fingerprint)


def _fingerprint_of_sources() -> str:
    paths_and_times = sorted(
        (storage.path(name), storage.get_modified_time(name))
        for finder in get_finders()
        for name, storage in finder.list(SiteStaticFilesConfig.ignore_patterns)
    )
    return sha256(str(paths_and_times).encode()).hexdigest()
