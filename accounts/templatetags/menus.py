from django import template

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
