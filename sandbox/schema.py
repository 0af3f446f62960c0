"""Makes a new sandbox's database straight from the models. The migrations give the same tables, far more slowly.

A migration that makes something which no model describes must also be listed in `BEYOND_MODELS`.
"""

from importlib import import_module

from django.apps import apps
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

BEYOND_MODELS = ["portal.migrations.0002_real_stays_real"]


def create(connection: BaseDatabaseWrapper) -> None:
    """In one transaction, so a first start that is cut short leaves nothing."""
    recorder = MigrationRecorder(connection)
    with connection.schema_editor() as editor:
        editor.create_model(recorder.Migration)
        for model in apps.get_models():
            if model._meta.can_migrate(connection):
                editor.create_model(model)
        for name in BEYOND_MODELS:
            for operation in import_module(name).Migration.operations:
                operation.code(apps, editor)
        applied = sorted(MigrationLoader(None).disk_migrations)
        recorder.migration_qs.bulk_create(recorder.Migration(app=app, name=name) for app, name in applied)
