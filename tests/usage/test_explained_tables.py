"""What Explain says of duplicates, and its further downloads."""

from datetime import date

from accounts.models import App
from tests.helpers import parse_csv
from usage.models import DuplicateCount, UsageImport

BASE = "/orgs/acme/usage"
FEBRUARY = "?contract=C-1&meter=mau&period=2025-02-01"
HEADER = "id,time,event,device\n"


def table(client, query, name):
    rows = parse_csv(client.get(f"{BASE}/explain.csv{query}&table={name}").text)
    return [",".join(row.values()) for row in rows]


def test_duplicates_are_those_of_the_billable_apps_month(operator, as_):
    def duplicates():
        return as_("manager").get(f"{BASE}/explain/{FEBRUARY}").context["duplicates"]

    operator.contracts()
    operator.load(f"{HEADER}a,2025-02-05,open,a\n,2025-02-06,open,b")
    assert duplicates() == (2, 0)
    operator.load(f"{HEADER}a,2025-02-07,open,a\n,2025-02-06,open,b\nc,2025-02-07,open,c")
    copies = UsageImport.objects.latest("pk")
    # This app's only event in February repeats one of January, so it has no usage then.
    operator.load(f"{HEADER}z,2025-01-31,open,z\nz,2025-02-01,open,z", "--app game")
    assert duplicates() == (6, 3)
    App.objects.filter(name="game").update(not_billable_from=date(2025, 2, 1))
    assert duplicates() == (5, 2)
    operator.run("undo_import", copies.pk)
    assert duplicates() == (2, 0)
    App.objects.update(not_billable_from=None)
    DuplicateCount.objects.filter(app__name="shop").delete()  # As an earlier release left it.
    assert duplicates() is None


def test_the_days_and_the_steps_of_a_cut_month(operator, as_):
    operator.contracts({"start": "2025-02-27", "limit": 1})
    operator.load(f"{HEADER},2025-02-05,open,a\n,2025-02-28,open,b\n,2025-02-28,open,c")
    client, query = as_("manager"), FEBRUARY.replace("02-01", "02-27")
    assert table(client, query, "days") == ["2025-02-27,shop,0", "2025-02-28,shop,2"]
    assert table(client, query, "steps") == ["2025-02-27,2025-02-28,2,2,1,1"]
    for name in ("channels", "other"):
        assert client.get(f"{BASE}/explain.csv{query}&table={name}").status_code == 404


def test_the_channels_arithmetic(operator, as_):
    operator.contracts({"meter": "attributed_installs", "start": "2025-01-10"})
    operator.load(
        "date,channel,attributed_installs,skan_installs\n2025-01-05,x,10,2\n2025-01-20,x,1,17"
    )
    query = "?contract=C-1&meter=attributed_installs&period=2025-01-10"
    assert table(as_("manager"), query, "channels") == ["shop,x,11,19,no,10,9"]
