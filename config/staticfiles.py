from django.contrib.staticfiles.apps import StaticFilesConfig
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
