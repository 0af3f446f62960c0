"""Gathers each subject's `urlpatterns`, and its `api_urlpatterns` under /api/v1/."""

from importlib import import_module
from importlib.util import find_spec

from django.conf import settings
from django.urls import URLResolver, include, path

urlpatterns: list[URLResolver] = [path("accounts/", include("allauth.urls"))]
for subject in settings.SUBJECTS:
    if find_spec(f"{subject}.urls"):
        module = import_module(f"{subject}.urls")
        urlpatterns.append(path("", include(getattr(module, "urlpatterns", []))))
        urlpatterns.append(path("api/v1/", include(getattr(module, "api_urlpatterns", []))))
