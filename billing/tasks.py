from celery import shared_task

from billing import zips
from billing.models import InvoiceZip
from common.queue import enqueue


@shared_task
def draw_zip_part(zip_id: int, start: int) -> None:
    """Draws a zip's next PDFs. A repeated message does nothing: the zip is then past `start`."""
    if next_start := zips.draw_part(zip_id, start):
        enqueue(draw_zip_part, zip_id, next_start)  # It goes behind any counts that wait.


def dispatch_zips() -> None:
    for zip_id, drawn in InvoiceZip.objects.under_way().values_list("pk", "drawn"):
        if not enqueue(draw_zip_part, zip_id, drawn):
            break
