import os

from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
application = get_wsgi_application()

from portal.management.base import require_secrets  # noqa: E402  (it needs the models)

require_secrets()
