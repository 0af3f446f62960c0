import gc

from django.apps import AppConfig
from django.utils.module_loading import autodiscover_modules


class PortalConfig(AppConfig):
    name = "portal"

    def ready(self) -> None:
        import portal.celery
        import portal.language  # noqa: F401

        # Each subject's `plugs` registers its duties, imports, links and panels.
        autodiscover_modules("plugs")
        # At Python's default of 700, a tenth of a batch's time goes to searching Django's own objects for cycles.
        gc.set_threshold(50_000)
