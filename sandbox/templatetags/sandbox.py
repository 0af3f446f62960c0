from django import template
from django.db.models import Max, QuerySet

from sandbox.models import Persona

register = template.Library()


@register.simple_tag
def personas() -> QuerySet[Persona]:
    active = Persona.objects.filter(user__is_active=True).select_related("user")
    return active.annotate(party=Max("user__memberships__party__name")).order_by("pk")
