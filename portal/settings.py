"""Settings. The defaults run embedded; DATABASE_URL and REDIS_URL switch to PostgreSQL and Celery."""

from contextlib import suppress
from datetime import date
from pathlib import Path

import environ
from csp.constants import NONE, SELF
from django.utils.functional import lazy
from django.utils.translation import gettext_lazy
from platformdirs import user_data_path

from portal.accounts.secret import stored_secret

env = environ.Env()
BASE_DIR = Path(__file__).resolve().parent.parent
IN_WHEEL = (BASE_DIR / "portal" / "templates").is_dir()
ASSETS = BASE_DIR / "portal" if IN_WHEEL else BASE_DIR
_usual_data_dir = user_data_path("likevekt") if IN_WHEEL else BASE_DIR / ".data"
DATA_DIR = Path(env("LIKEVEKT_DATA_DIR", default="") or _usual_data_dir).expanduser().resolve()
with suppress(OSError):  # commands that need no database must also run where nothing can be written
    DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)

# The address that people use. Links in mail start with it, and https turns on the production settings.
SITE_URL = env("LIKEVEKT_URL", default="http://127.0.0.1:8000").rstrip("/")
PRODUCTION = SITE_URL.startswith("https://")
GIVEN_SECRET_KEY = env("LIKEVEKT_SECRET_KEY", default="")
SECRET_KEY = GIVEN_SECRET_KEY or lazy(stored_secret, str)(DATA_DIR / "secret-key")
DEBUG = env.bool("LIKEVEKT_DEBUG", default=False) and not PRODUCTION
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]", environ.urlparse(SITE_URL).hostname]
CSRF_TRUSTED_ORIGINS = [SITE_URL]
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = PRODUCTION
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if PRODUCTION else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = PRODUCTION
ENTSOE_TOKEN = env("LIKEVEKT_ENTSOE_TOKEN", default="")
ENTSOE_URL = env("LIKEVEKT_ENTSOE_URL", default="https://web-api.tp.entsoe.eu/api")
OIDC_ISSUER = env("LIKEVEKT_OIDC_ISSUER", default="")
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": [SELF],
        "img-src": [SELF, "data:"],  # Bootstrap's controls and the second factor's QR code
        "object-src": [NONE],
        "base-uri": [NONE],
        "frame-ancestors": [NONE],
        "form-action": [SELF],
    }
}
# For each user, or each address without one, in each `serve`.
REQUESTS_PER_MINUTE = env.int("LIKEVEKT_REQUESTS_PER_MINUTE", default=6000)

# One Django app per subject, lowest layer first. `portal` finds their `urls` and `plugs` modules by name.
SUBJECTS = [
    "portal",
    "portal.accounts",
    "portal.operating",
    "qualification",
    "qualification.cases",
    "qualification.resources",
    "qualification.prequalification",
    "qualification.grouping",
    "qualification.applications",
    "qualification.breaches",
    "qualification.units",
    "qualification.onboarding",
    "markets",
    "markets.prices",
    "markets.obligations",
    "markets.fcr",  # before capacity, whose auction routes would also match its own
    "markets.fcr.monitoring",
    "markets.capacity",
    "markets.capacity.fallback",
    "markets.capacity.purchases",
    "markets.capacity.statistics",
    "markets.activation",
    "markets.activation.complaints",
    "markets.documents",
    "markets.documents.ecp",
    "markets.outages",
    "markets.news",
    "markets.oversight",
    "markets.oversight.monitoring",
    "markets.transfers",
    "markets.disturbance",
    "markets.control",
    "markets.obligations.plans",
    "markets.portfolio",
    "settlement",
    "settlement.invoices",
    "settlement.disputes",
    "settlement.proof",
    "settlement.closing",
    "settlement.claims",
    "settlement.imbalance",
    "settlement.collateral",
    "settlement.tso",
    "settlement.sweden",
    "settlement.feeds",
    "settlement.records",
    "sandbox",
    "sandbox.autopilot",
    "sandbox.whatif",
]
INSTALLED_APPS = [
    *SUBJECTS,
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "bootstrap",
    "django_filters",
    "django_htmx",
    "django_tables2",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "rest_framework",
]
MIDDLEWARE = [
    "portal.operating.middleware.observe",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "csp.middleware.CSPMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "portal.text.language.LocaleMiddleware",
    "django.middleware.common.CommonMiddleware",
    "portal.operating.middleware.public_host",  # after the one above has refused an unknown host
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "portal.middleware.PortalMiddleware",
    "portal.operating.middleware.limit",
    "portal.once.middleware.OnceMiddleware",
]
CSRF_FAILURE_VIEW = "portal.once.held.csrf_failure"
ROOT_URLCONF = "portal.root_urls"
WSGI_APPLICATION = "portal.wsgi.application"

if env("DATABASE_URL", default=""):
    DATABASES = {"default": env.db("DATABASE_URL") | {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}}
else:
    DATABASES = {
        "default": {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": DATA_DIR / "likevekt.sqlite3",
            "CONN_MAX_AGE": 600,  # a new connection parses the whole schema, which costs more than a small request
            # Without IMMEDIATE, a transaction that reads and then writes fails as locked instead of waiting.
            "OPTIONS": {
                "transaction_mode": "IMMEDIATE",
                "timeout": 300,  # there is one writer, and the others wait for a long import
                "cached_statements": 1024,  # a market day uses several hundred
                "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA cache_size=-32000",
            },
        }
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

REDIS_URL = env("REDIS_URL", default="")
TICK_SECONDS = env.float("LIKEVEKT_TICK_SECONDS", default=2)
CELERY_BROKER_URL = REDIS_URL
# Left to itself, Celery would take any certificate.
CELERY_BROKER_USE_SSL = {"ssl_cert_reqs": "required"} if REDIS_URL.lower().startswith("rediss:") else None
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_TRANSPORT_OPTIONS = {"global_keyprefix": env("LIKEVEKT_REDIS_PREFIX", default="likevekt:")}
CELERY_TASK_DEFAULT_QUEUE = "default"
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_BEAT_SCHEDULE = {
    "tick": {
        "task": "portal.tasks.tick",
        "schedule": TICK_SECONDS,
        "options": {"queue": "realtime", "expires": 5 * TICK_SECONDS},
    }
}

# The first delivery day of each edition of the terms.
EDITIONS = {
    name: date.fromisoformat(env(f"LIKEVEKT_EDITION_{name}", default=since))
    for name, since in {"2024": "2024-01-01", "2025": "2025-01-01", "2026": "2026-06-30"}.items()
}
# Amendments of Sweden's terms, by name and first day. The figures in the code are those of the text that we implement.
FCR_EDITIONS: dict[str, date] = {}
# Two auctions must fit between the gate at 07:30 and publication by 09:00.
AUCTION_TIME_LIMIT_S = env.float("LIKEVEKT_AUCTION_SECONDS", default=600)

AUTH_USER_MODEL = "portal.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
ACCOUNT_ADAPTER = "portal.accounts.adapters.AccountAdapter"
ACCOUNT_LOGIN_METHODS = {"username", "email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "username*", "password1*", "password2*"]
ACCOUNT_EMAIL_VERIFICATION = "mandatory"
ACCOUNT_LOGIN_ON_EMAIL_CONFIRMATION = True  # only in the browser that signed up
ACCOUNT_CHANGE_EMAIL = ACCOUNT_EMAIL_NOTIFICATIONS = ACCOUNT_REAUTHENTICATION_REQUIRED = True
ACCOUNT_EMAIL_SUBJECT_PREFIX = ""  # the outbox adds ours
ACCOUNT_SESSION_REMEMBER = False
PASSWORD_RESET_TIMEOUT = 3600
# Reverse proxies in front, each adding to X-Forwarded-For. Without this, all visitors share the proxy's address.
ALLAUTH_TRUSTED_PROXY_COUNT = env.int("LIKEVEKT_PROXIES", default=0)
MFA_ADAPTER = "portal.accounts.adapters.MFAAdapter"
MFA_TOTP_ISSUER = "Likevekt"
MFA_TOTP_TOLERANCE = 1
SOCIALACCOUNT_ADAPTER = "portal.accounts.oidc.StaffAdapter"
OIDC_CLIENT = {
    "provider_id": "staff",
    "name": "OIDC",
    "client_id": env("LIKEVEKT_OIDC_CLIENT_ID", default=""),
    "secret": env("LIKEVEKT_OIDC_SECRET", default=""),
    "settings": {"server_url": OIDC_ISSUER, "oauth_pkce_enabled": True},
}
SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": [OIDC_CLIENT]}} if OIDC_ISSUER else {}
# Failed sign-ins are counted here, so every process must see the same cache. Culling would forget the counts.
CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.db.DatabaseCache",
        "LOCATION": "accounts_cached",
        "OPTIONS": {"MAX_ENTRIES": 100_000},
    },
}
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = ACCOUNT_LOGOUT_REDIRECT_URL = "home"

# Without a mail server, mail is kept as files in the data folder.
globals().update(env.email_url("EMAIL_URL", default=f"filemail:///{DATA_DIR / 'mail'}"))
if globals()["EMAIL_BACKEND"].endswith(".filebased.EmailBackend"):
    EMAIL_BACKEND = "portal.mail.files.EmailBackend"
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env("LIKEVEKT_MAIL_FROM", default="likevekt@localhost")

LANGUAGE_CODE = "en"
LANGUAGES = [("en", "English"), ("nb", "Norsk bokmål")]
LANGUAGE_COOKIE_AGE = 365 * 24 * 3600
LANGUAGE_COOKIE_SECURE = PRODUCTION
TIME_ZONE = "Europe/Oslo"
USE_TZ = True

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": [
                "django.templatetags.i18n",
                "django.templatetags.static",
                "portal.templatetags.portal",
                "qualification.names",
            ],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "portal.web.navigation.frame",
            ],
        },
    }
]
INSTALLED_APPS += ["django.forms"]
FORM_RENDERER = "portal.web.forms.Renderer"
# Here, since a table does not inherit its base's Meta.
DJANGO_TABLES2_TEMPLATE = "portal/rows.html"
DJANGO_TABLES2_TABLE_ATTRS = {"class": "table table-sm table-hover"}
FILTERS_EMPTY_CHOICE_LABEL = gettext_lazy("All")
STATIC_URL = "static/"
STATICFILES_DIRS = [ASSETS / "static"]
WHITENOISE_USE_FINDERS = True
DATA_UPLOAD_MAX_MEMORY_SIZE = 64 * 2**20
DATA_UPLOAD_MAX_NUMBER_FIELDS = 20_000

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "portal.api.auth.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["portal.api.auth.HasRole"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["portal.api.parsing.ExactJSONParser"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "portal.api.parsing.Lenient",
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "portal.api.errors.handle",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Likevekt",
    "DESCRIPTION": "Times are ISO 8601 in UTC. Money and energy are decimal strings.",
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "SWAGGER_UI_SETTINGS": {"deepLinking": False},  # which puts a link inside each button
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "ENUM_GENERATE_CHOICE_DESCRIPTION": False,
    "POSTPROCESSING_HOOKS": ["portal.api.description.with_idempotency_key", "portal.api.description.translated"],
}

LOG_FORMAT = "json" if env.bool("LIKEVEKT_JSON_LOGS", default=PRODUCTION) else "plain"
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "plain": {"format": "%(asctime)s %(levelname)s %(name)s %(message)s"},
        "json": {
            "()": "pythonjsonlogger.json.JsonFormatter",
            "fmt": ["levelname", "name", "message"],
            "timestamp": True,
        },
    },
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": LOG_FORMAT}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "portal": {"level": "INFO" if LOG_FORMAT == "json" else "WARNING"},
        "django.request": {"level": "ERROR"},  # a refused request is an answer, not a fault
        "waitress.queue": {"level": "ERROR"},
    },
}
