"""Tags and filters that every template has. They need no request, so error pages can use them."""

from django import template
from django.conf import settings
from django.urls import reverse
from django.utils.encoding import escape_uri_path
from django.utils.html import format_html
from django.utils.safestring import mark_safe

from common import formats, vendor
from common.money import money

register = template.Library()

for function in (formats.number, formats.compact, formats.counted, formats.day, formats.short_day):
    register.filter(function.__name__, function)
register.filter("money", money)
register.simple_tag(vendor.site_name)


@register.inclusion_tag("parts/brand.html")
def brand() -> dict[str, object]:
    return {"name": settings.VENDOR_NAME or vendor.PRODUCT_NAME, "logo": settings.VENDOR_LOGO}


@register.simple_tag
def sales_team() -> str:
    """The words that follow "contact": a link where there is an address to link to."""
    team = f"{settings.VENDOR_NAME} sales" if settings.VENDOR_NAME else "our sales team"
    if link := vendor.sales_link():
        return format_html('<a href="{}">{}</a>', link, team)
    return f"{team} at {settings.SALES_CONTACT}" if settings.SALES_CONTACT else team


@register.simple_tag
def current(this: object, selected: object) -> str:
    return mark_safe(' aria-current="page"') if this == selected else ""


@register.simple_tag(takes_context=True)
def menu_link(context: template.RequestContext, label: str, route: str, *args: object) -> str:
    """A link that is marked on its own page and on the pages beneath it."""
    url = reverse(route, args=args)
    here = escape_uri_path(context.request.path).startswith(url)
    return format_html('<a href="{}"{}>{}</a>', url, current(here, True), label)
