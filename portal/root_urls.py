"""Gathers each subject's `urlpatterns`, and its `api_urlpatterns` under /api/v1/."""

from importlib import import_module
from importlib.util import find_spec

from django.conf import settings
from django.urls import URLPattern, URLResolver, include, path

_modules = [import_module(f"{subject}.urls") for subject in settings.SUBJECTS if find_spec(f"{subject}.urls")]


def _gathered(name: str) -> list[URLPattern]:
    return [pattern for module in _modules for pattern in getattr(module, name, [])]


# The API comes first and under one prefix, so that its requests are not tried against every page.
urlpatterns: list[URLResolver] = [
    path("api/v1/", include(_gathered("api_urlpatterns"))),
    path("", include(_gathered("urlpatterns"))),
    path("accounts/", include("allauth.urls")),
]
handler404 = "portal.api.errors.not_found"
handler500 = "portal.operating.trouble.server_error"
