import gc

from django.apps import AppConfig
from django.db.backends.signals import connection_created
from django.utils.module_loading import autodiscover_modules

from portal.storage import databases


class PortalConfig(AppConfig):
    name = "portal"

    def ready(self) -> None:
        import portal.celery
        import portal.storage.lookups
        import portal.text.language  # noqa: F401

        connection_created.connect(databases.prepare)
        # Each subject's `plugs` registers its duties, imports, links and panels.
        autodiscover_modules("plugs")
        # At Python's default of 700, a tenth of a batch's time goes to searching Django's own objects for cycles.
        gc.set_threshold(50_000)
