from django.db import models

from portal.models import Organisation, User


class Simulation(models.Model):
    """Exists in a sandbox with simulated parties, and so not in an empty one."""

    seed = models.IntegerField()
    opens_at = models.DateTimeField()  # history ends here, and the visitor takes over
    ready = models.BooleanField(default=False)


class Simulated(models.Model):
    """A party that the sandbox plays."""

    party = models.OneToOneField(Organisation, models.CASCADE, related_name="+")


class Persona(models.Model):
    """A user that visitors may sign in as, without a password."""

    user = models.OneToOneField(User, models.CASCADE, related_name="+")
    title = models.CharField(max_length=80)
    description = models.CharField(max_length=200)  # untranslated, as is the title
