from django import template

from accounts.models import User

register = template.Library()


@register.simple_tag
def site_has_staff() -> bool:
    return User.objects.staff().exists()
