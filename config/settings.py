"""Every value that an operator may change comes from the environment: see docs/settings.md."""

import os
from datetime import date, time
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import django_stubs_ext
from celery.schedules import crontab

from config import environment as env

django_stubs_ext.monkeypatch()

BASE_DIR = Path(__file__).resolve().parent.parent

# The product

DATA_DIR = env.read(
    "PLANUSAGE_DATA_DIR",
    str(BASE_DIR / "data") if (BASE_DIR / "manage.py").exists() else "~/.planusage",
    env.make_private_folder,
    "a folder that can be written to",
)
SITE_URL = env.read(
    "SITE_URL", "http://127.0.0.1:8000", env.parse_site_url, "like https://usage.example.com"
)
# Where one of these is None, the Settings page decides. See common/vendor.py.
VENDOR_NAME = os.environ.get("VENDOR_NAME") or None
VENDOR_LOGO = env.read("VENDOR_LOGO", "", env.parse_optional_file, "the path of an image file")
VENDOR_LEGAL_NAME = os.environ.get("VENDOR_LEGAL_NAME") or None
VENDOR_ADDRESS = os.environ.get("VENDOR_ADDRESS", "").replace("\\n", "\n") or None
VENDOR_TAX_NUMBER = os.environ.get("VENDOR_TAX_NUMBER") or None
SALES_CONTACT = os.environ.get("SALES_CONTACT") or None
CONTRACT_ID_PREFIX = os.environ.get("CONTRACT_ID_PREFIX")

INVOICE_FONT = env.read("INVOICE_FONT", "", env.parse_optional_file, "the path of a font file")
HISTORY_SINCE = env.read("HISTORY_SINCE", "2023-02-01", date.fromisoformat, "a date: YYYY-MM-DD")
USAGE_REFRESH = env.read_choice("USAGE_REFRESH", "live", "daily")
WEBHOOK_ALLOWED_NETWORKS = env.read(
    "WEBHOOK_ALLOWED_NETWORKS",
    "",
    env.parse_networks,
    "networks like 10.1.0.0/16, separated by commas",
)
COUNT_MEMORY_MB = env.read_number("COUNT_MEMORY_MB", 1500, minimum=250)
COUNT_THREADS = env.read_number("COUNT_THREADS", min(os.cpu_count() or 1, COUNT_MEMORY_MB // 250))
DAILY_RUN_AT = time(15)

# Django

DEBUG = env.read_flag("DEBUG")
if os.environ.get("STORAGE_URL"):
    # A site on S3 may run on several machines, and each would generate a different key.
    env.read_required("SECRET_KEY", needed_by="STORAGE_URL")
SECRET_KEY = os.environ.get("SECRET_KEY") or env.read_or_create_secret(DATA_DIR / "secret_key")
ALLOWED_HOSTS = [urlsplit(SITE_URL).hostname, "127.0.0.1", "localhost"]
CSRF_TRUSTED_ORIGINS = [SITE_URL]
ROOT_URLCONF = "config.urls"
WSGI_APPLICATION = "config.wsgi.application"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
TIME_ZONE = "UTC"
USE_I18N = False

# An HTTPS site runs behind a proxy, which handles TLS and passes on the client's IP address.
IS_HTTPS = SITE_URL.startswith("https:")
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = IS_HTTPS
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if IS_HTTPS else None
SECURE_HSTS_SECONDS = env.read_number("HSTS_SECONDS", 365 * 86400, minimum=0)
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
# These warnings advise settings that are derived from SITE_URL. `config.checks` warns about that.
SILENCED_SYSTEM_CHECKS = ["security.W008", "security.W012", "security.W016"]
ALLAUTH_TRUSTED_PROXY_COUNT = env.read_number("TRUSTED_PROXIES", int(IS_HTTPS), minimum=0)
METRICS_TOKEN = os.environ.get("METRICS_TOKEN", "")

INSTALLED_APPS = [
    "config",
    "api",
    "operations",
    "owner",
    "portal",
    "sales",
    "billing",
    "alerts",
    "usage",
    "contracts",
    "plans",
    "accounts",
    "common",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "config.staticfiles.SiteStaticFilesConfig",
]

MIDDLEWARE = [
    "config.middleware.behind_proxy",
    "config.middleware.content_security_policy",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "accounts.middleware.StaffTwoFactorMiddleware",
]

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [BASE_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": [
                "common.templatetags.site_tags",
                "common.templatetags.form_tags",
                "common.templatetags.layout_tags",
                "django.templatetags.static",
            ],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "common.context_processors.vendor",
            ],
        },
    }
]

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {"django.request": {"level": "ERROR"}},
}

# Data

DATABASES: dict[str, dict[str, Any]] = {
    "default": env.read(
        "DATABASE_URL",
        "",
        lambda url: env.parse_database_url(url) if url else env.sqlite_at(DATA_DIR / "db.sqlite3"),
        "like postgres://user:password@host/name",
    )
}

# The cache is in the database, so that limits on failed sign-ins hold across processes.
CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.db.DatabaseCache",
        "LOCATION": "cache",
        "OPTIONS": {"MAX_ENTRIES": 100_000},
    }
}

STORAGES: dict[str, dict[str, Any]] = {
    "default": {
        "BACKEND": "django.core.files.storage.FileSystemStorage",
        "OPTIONS": {"location": DATA_DIR},
    },
    "staticfiles": {"BACKEND": "config.staticfiles.StaticStorage"},
}
if os.environ.get("STORAGE_URL"):
    _s3_options = env.read(
        "STORAGE_URL", "", env.parse_storage_url, "like s3://bucket or s3://bucket/folder"
    )
    STORAGES["default"] = {"BACKEND": "config.s3.FailFastS3Storage", "OPTIONS": _s3_options}
STATIC_URL = "/static/"
STATIC_ROOT = env.make_private_folder(DATA_DIR / "static")
STATICFILES_DIRS = [BASE_DIR / "static", ("plotly", str(files("plotly") / "package_data"))]
WHITENOISE_USE_FINDERS = True

# Signing in and mail

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator"},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "accounts:home"
ACCOUNT_LOGOUT_REDIRECT_URL = "account_login"
ACCOUNT_ADAPTER = "accounts.adapters.AccountAdapter"
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*"]
ACCOUNT_USER_MODEL_USERNAME_FIELD = None
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_EMAIL_SUBJECT_PREFIX = ""
ACCOUNT_LOGIN_ON_PASSWORD_RESET = True
ACCOUNT_PASSWORD_RESET_TOKEN_GENERATOR = "accounts.password_links.TokenGenerator"
ACCOUNT_SESSION_REMEMBER = True

STAFF_REQUIRE_2FA = env.read_flag("STAFF_REQUIRE_2FA")
MFA_ALLOW_UNVERIFIED_EMAIL = True
MFA_ADAPTER = "accounts.adapters.SecondFactorAdapter"
MFA_FORMS = {"activate_totp": "accounts.forms.SecondFactorForm"}
MFA_TOTP_TOLERANCE = 1

OIDC_TRUST_EMAIL = env.read_flag("OIDC_TRUST_EMAIL")
SOCIALACCOUNT_ADAPTER = "accounts.adapters.SingleSignOnAdapter"
SOCIALACCOUNT_PROVIDERS = {}
if os.environ.get("OIDC_ISSUER"):
    _provider = {
        "provider_id": "sso",
        "name": os.environ.get("OIDC_NAME") or "single sign-on",
        "client_id": env.read_required("OIDC_CLIENT_ID", needed_by="OIDC_ISSUER"),
        "secret": env.read_required("OIDC_CLIENT_SECRET", needed_by="OIDC_ISSUER"),
        "settings": {
            "server_url": os.environ["OIDC_ISSUER"].rstrip("/"),
            "oauth_pkce_enabled": True,
        },
    }
    SOCIALACCOUNT_PROVIDERS["openid_connect"] = {"APPS": [_provider]}

DEFAULT_FROM_EMAIL = env.read(
    "EMAIL_FROM",
    "",
    lambda text: env.parse_sender(text) if text else f"no-reply@{urlsplit(SITE_URL).hostname}",
    "one address, like billing@example.com or Acme, Inc. <billing@example.com>",
)
EMAIL_TIMEOUT = 10
EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
EMAIL_FILE_PATH = DATA_DIR / "mail"
if os.environ.get("EMAIL_URL"):
    _email_settings = env.read(
        "EMAIL_URL", "", env.parse_email_url, "like smtp+tls://user:password@host:587"
    )
    globals().update(_email_settings)  # Sets EMAIL_BACKEND, EMAIL_HOST, EMAIL_PORT and the rest.

# The API

API_REQUESTS_PER_MINUTE = env.read_number("API_REQUESTS_PER_MINUTE", 12_000)
DATA_UPLOAD_MAX_MEMORY_SIZE = 10 * 2**20
FILE_UPLOAD_TEMP_DIR = env.make_private_folder(DATA_DIR / "scratch")
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "api.authentication.KeyAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["api.permissions.CanRead"],
    "DEFAULT_THROTTLE_CLASSES": ["api.throttling.SessionThrottle"],
    "DEFAULT_PARSER_CLASSES": ["api.parsers.LimitedJSONParser"],
    "DEFAULT_RENDERER_CLASSES": ["api.renderers.ExactJSONRenderer"],
    "DEFAULT_PAGINATION_CLASS": "api.pagination.Pagination",
    "DEFAULT_SCHEMA_CLASS": "api.schema.SummarySchema",
    "EXCEPTION_HANDLER": "api.errors.handle_exception",
    "URL_FORMAT_OVERRIDE": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Plan & Usage API",
    "VERSION": "1",
    "DESCRIPTION": "Send a key as `Authorization: Bearer KEY`. Errors have `code` and `message`.",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_AUTHENTICATION": [],
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": [
        "drf_spectacular.hooks.postprocess_schema_enums",
        "api.examples.add_examples",
    ],
    # The reference lists routes in this order, so a customer first sees those that their key opens.
    "TAGS": [
        {
            "name": "usage out",
            "description": "Usage, forecasts and invoices. For a customer's key.",
        },
        {"name": "contracts", "description": "Customers read them. A CRM key also writes them."},
        {"name": "organizations", "description": "Their short names, which the other paths need."},
        {
            "name": "usage in",
            "description": "Sending events and totals. For an ingest or a public key.",
        },
    ],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": False, "validatorUrl": None},
}

# Celery. The database holds what is left to do; the broker only wakes workers.

CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any]
if os.environ.get("REDIS_URL"):
    CELERY_BROKER_URL = env.read(
        "REDIS_URL",
        "",
        env.parse_redis_url,
        "like redis://host:6379/0, or rediss:// for TLS. Redis Sentinel is not supported",
    )
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "socket_connect_timeout": 2,
        "socket_timeout": 5,
        # With this on, a worker that was busy while Redis restarted never takes another task.
        "ack_emulation": False,
    }
else:
    _broker_folder = str(env.make_private_folder(DATA_DIR / "broker"))
    CELERY_BROKER_URL = "filesystem://localhost"
    CELERY_BROKER_TRANSPORT = "config.broker:Transport"
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "data_folder_in": _broker_folder,
        "data_folder_out": _broker_folder,
        "control_folder": _broker_folder,
        "polling_interval": 0.2,
    }
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_DEFAULT_QUEUE = os.environ.get("QUEUE_NAME") or "planusage"
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_TIMEZONE = "UTC"
# This scheduler keeps no file of past runs. It needs none, since the sweep notices a missed one.
CELERY_BEAT_SCHEDULER = "celery.beat:Scheduler"
CELERY_BEAT_SCHEDULE = {
    "daily run": {
        "task": "operations.tasks.daily_run",
        "schedule": crontab(hour=DAILY_RUN_AT.hour, minute=DAILY_RUN_AT.minute),
    },
    "sweep": {"task": "operations.tasks.sweep", "schedule": 15, "options": {"expires": 300}},
    "portfolio": {
        "task": "sales.tasks.update_portfolio",
        "schedule": 15,
        "options": {"expires": 300},
    },
}
