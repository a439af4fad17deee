"""Tags and filters that every template has, without `{% load %}`."""

from django import template
from django.conf import settings
from django.urls import reverse
from django.utils.encoding import escape_uri_path
from django.utils.html import format_html
from django.utils.safestring import mark_safe

from common import formats, vendor
from common.money import format_money

register = template.Library()

register.filter("number", formats.number)
register.filter("compact", formats.compact)
register.filter("count_of", formats.count_of)
register.filter("day", formats.day)
register.filter("short_day", formats.short_day)
register.filter("money", format_money)
register.simple_tag(vendor.site_name)


@register.inclusion_tag("parts/brand.html")
def brand() -> dict[str, object]:
    """The vendor's logo or name. It needs no request, so error pages can show it."""
    return {"name": settings.VENDOR_NAME or vendor.PRODUCT_NAME, "logo": settings.VENDOR_LOGO}


@register.simple_tag
def sales_team() -> str:
    """Names the sales team, for use after "contact". It is a link if SALES_CONTACT can be one."""
    team = f"{settings.VENDOR_NAME} sales" if settings.VENDOR_NAME else "our sales team"
    if link := vendor.sales_link():
        return format_html('<a href="{}">{}</a>', link, team)
    return f"{team} at {settings.SALES_CONTACT}" if settings.SALES_CONTACT else team


@register.simple_tag
def aria_current(choice: object, selected: object) -> str:
    """The attribute that marks a tab or a link as the selected one."""
    return mark_safe(' aria-current="page"') if choice == selected else ""


@register.simple_tag(takes_context=True)
def menu_link(context: template.RequestContext, label: str, url_name: str, *args: object) -> str:
    """A link in the side menu, marked as selected on its own page and on the pages beneath it."""
    url = reverse(url_name, args=args)
    is_selected = escape_uri_path(context.request.path).startswith(url)
    return format_html('<a href="{}"{}>{}</a>', url, aria_current(is_selected, True), label)
