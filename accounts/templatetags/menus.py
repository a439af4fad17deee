from django import template
from django.template.loader import render_to_string

from accounts.access import Access

register = template.Library()


@register.simple_tag(takes_context=True)
def access_for_menu(context: template.RequestContext) -> Access | None:
    """That of the page's organization. On other pages, a customer gets the menu of their first."""
    request = context.request
    access: Access | None = getattr(request, "access", None)
    if access or not request.user.is_authenticated or request.user.is_staff:
        return access
    memberships = request.user.memberships.select_related("organization")
    first = memberships.order_by("pk").first()
    return Access(request.user, first.organization, first.role) if first else None


@register.simple_block_tag(takes_context=True)
def menu_group(context: template.RequestContext, content: str, label: str) -> str:
    """A heading and its links. An Owner has too many for a laptop's screen, so theirs fold.

    The open group is that of the page: "Organization" inside one, and otherwise the group whose
    label starts the path, like "Sales" for /sales/new/.
    """
    request = context.request
    current = "organization" if hasattr(request, "access") else request.path_info.split("/")[1]
    group = {
        "label": label,
        "links": content,
        "folds": getattr(request.user, "is_owner", False),
        "is_current": label.lower() == current,
    }
    return render_to_string("parts/menu_group.html", group)
