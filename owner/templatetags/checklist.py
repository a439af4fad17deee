from django import template

from accounts.models import Membership
from owner.checklist import first_customer, next_step, steps

register = template.Library()


@register.inclusion_tag("owner/parts/next_step.html", takes_context=True)
def next_step_banner(context: template.RequestContext) -> dict[str, object]:
    """Leads the Owner on to the next step of the checklist, unless this page is that step."""
    all_steps = steps()
    step = next_step(all_steps)
    request = context.request
    if step is None:
        # The last step is an invitation, whose page leads on to the customer's.
        is_last_page = request.path == all_steps[-1].url and not Membership.objects.exists()
        return {"customer": first_customer()} if is_last_page else {}
    if request.path.startswith(step.url):
        return {}
    return {"step": step, "number": all_steps.index(step) + 1, "count": len(all_steps)}
