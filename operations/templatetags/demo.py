from django import template

from operations.demo import people

register = template.Library()


@register.inclusion_tag("operations/parts/demo_roles.html", takes_context=True)
def demo_roles(context: template.Context) -> dict[str, object]:
    """Buttons that post the demo's public passwords to the usual sign-in form. Elsewhere, none."""
    return {
        "people": people.PEOPLE if people.is_demo() else [],
        "password": people.PASSWORD,
        "redirect_field": context.get("redirect_field"),
    }
