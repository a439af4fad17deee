import re

from django.utils import timezone

from accounts.models import App
from common.models import WebhookEvent
from usage.models import CountAttempt, Feed, TaskFailure, UsageImport

DOWNLOAD = "/operations/status/?format=csv&table="
NOW = "2025-06-15"


def test_each_table_of_status_is_linked_and_downloads(operator, as_):
    operator.contracts()
    operator.load("time,event,device\n2025-05-05,open,a\n2025-05-05,open,b")
    operator.load("month,app,meter,quantity\n2025-05,shop,mau,1", "", wait=False)
    now, totals = timezone.now(), UsageImport.objects.latest("pk")
    Feed.objects.update(silent_from="2025-06-01")
    CountAttempt.objects.create(
        app=App.objects.get(), month="2025-04-01", tries=2, held_until=now, error="=Damaged"
    )
    TaskFailure.objects.create(work="Sweep", error="Full", at=now, times=3)
    WebhookEvent.objects.create(error="Refused", due_at=now, tries=1, data={}, created_at=now)
    expected = {
        "backlog": f"months,Months waiting to be counted,1,{NOW},no",
        "months": "acme,shop,2025-04,'=Damaged,2",
        "deliveries": f"Your webhook,1,Refused,{NOW}",
        "hidden": f"acme,shop,mau,2025-05-01,2025-05-31,1,2,{totals.pk}",
        "silent": f"acme,shop,{NOW}",
        "tasks": f"Sweep,Full,{NOW},3",
    }
    client = as_("operations")
    page = client.get("/operations/status/").text
    for name, row in expected.items():
        assert f"table={name}" in page
        without_times = re.sub(r" [\d:.]+\+00:00", "", client.get(DOWNLOAD + name).text)
        assert row in without_times.splitlines()
    assert client.get(f"{DOWNLOAD}other").status_code == 404
