"""Tags and filters that every template has, without `{% load %}`."""

from collections.abc import Iterable, Mapping

from django import template
from django.urls import reverse
from django.utils.encoding import escape_uri_path
from django.utils.html import format_html
from django.utils.safestring import mark_safe

from common import formats
from common.money import format_money
from common.sending import mail
from common.vendor import PRODUCT_NAME, Vendor, load_vendor

register = template.Library()

register.filter("number", formats.number)
register.filter("compact", formats.compact)
register.filter("count_of", formats.count_of)
register.filter("day", formats.day)
register.filter("short_day", formats.short_day)
register.filter("money", format_money)
register.filter("moment", formats.moment)
register.simple_tag(mail.is_delivered, name="mail_is_delivered")


@register.filter
def items(mapping: Mapping[str, object]) -> Iterable[tuple[str, object]]:
    """For users' keys: a template's own `.items` would find a key that is called "items"."""
    return mapping.items()


def _vendor(context: template.Context) -> Vendor:
    """Mail has no request, and so nothing from the context processor."""
    vendor: Vendor = context.get("vendor") or load_vendor()
    return vendor


@register.simple_tag(takes_context=True)
def site_name(context: template.Context) -> str:
    return _vendor(context).site_name


@register.inclusion_tag("parts/brand.html", takes_context=True)
def brand(context: template.Context) -> dict[str, object]:
    vendor = _vendor(context)
    return {"name": vendor.name or PRODUCT_NAME, "logo_url": vendor.logo_url}


@register.simple_tag(takes_context=True)
def sales_team(context: template.Context) -> str:
    """Names the sales team, for use after "contact". It is a link if their contact can be one."""
    vendor = _vendor(context)
    team = f"{vendor.name} sales" if vendor.name else "our sales team"
    if vendor.sales_link:
        return format_html('<a href="{}">{}</a>', vendor.sales_link, team)
    return f"{team} at {vendor.sales_contact}" if vendor.sales_contact else team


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
