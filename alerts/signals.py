from typing import Any

from django.dispatch import receiver

from usage.models import LastUpdate
from usage.signals import counting_finished


@receiver(counting_finished)
def check_alerts_after_counting(organization_id: int, **kwargs: Any) -> None:
    """Checks new figures at once, in the worker that counted them."""
    # Every process loads this module as it starts, and the tasks' own imports are slow.
    from alerts.tasks import check_alerts

    if LastUpdate.objects.unchecked_for_alerts().filter(organization=organization_id).exists():
        check_alerts(organization_id)
