from django.apps import AppConfig
from django.utils.module_loading import autodiscover_modules


class PortalConfig(AppConfig):
    name = "portal"

    def ready(self) -> None:
        import portal.celery
        import portal.language  # noqa: F401

        # Each subject's `plugs` registers its duties, imports, links and panels.
        autodiscover_modules("plugs")
