from django import template

from portal.text.figures import with_figures

register = template.Library()
register.filter("with_figures", lambda text: str(with_figures(text)))
