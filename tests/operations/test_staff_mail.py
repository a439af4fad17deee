import pytest
from django.utils import timezone

from billing.models import Invoice
from common.sending.deliveries import deliver_due
from operations.daily import staff_mail
from operations.daily.run import run_daily
from operations.models import StaffMail
from operations.tasks import sweep
from tests.helpers import at_once
from tests.messages import says
from tests.pages import figures
from usage.failures import record_failure


@pytest.fixture(autouse=True)
def _over_and_ending(people, operator):
    operator.contracts({"end": "2025-08-31"})
    operator.totals({"2025-06": 12})


def subjects(inbox, role):
    return [
        mail["Subject"].removeprefix("Plan & Usage: ")
        for mail in inbox
        if mail["To"] == f"{role}@example.com"
    ]


def test_each_role_is_told_its_news_once(smtp_inbox, operator, clock):
    record_failure("Filing", OSError("The disk is full"))
    for day in ("06-15", "06-16", "07-20", "08-02", "08-03"):
        clock(f"2025-{day} 15:00")
        operator.run("run_daily")
    assert subjects(smtp_inbox, "sales") == ["over the limit, renewals", "renewals"]
    assert subjects(smtp_inbox, "operations") == ["failing work"]
    assert subjects(smtp_inbox, "owner")[0] == "over the limit, renewals, failing work"
    first = next(mail for mail in smtp_inbox if mail["To"] == "sales@example.com")
    text = first.get_body(["plain"]).get_content()
    assert ["12", "10"] in [figures(line) for line in text.splitlines() if "Acme: MAU" in line]
    assert ["78"] in [
        figures(line) for line in text.splitlines() if "Acme: C-1" in line and "renewal" in line
    ]
    assert "http://127.0.0.1:8000/sales/orgs/acme/" in text


def test_silent_apps_approvals_and_uncovered_usage_are_news(smtp_inbox, operator, clock):
    priced = {"end": "2025-08-31", "overage_price": 1, "invoice_from": "2025-01-01"}
    operator.contracts(priced)
    for day in ("06-16", "06-17"):
        clock(f"2025-{day} 15:00")
        operator.totals({"2025-02": 11})
    clock("2025-06-21 15:00")
    operator.run("run_daily")
    assert subjects(smtp_inbox, "operations") == ["silent apps"]
    clock("2025-09-25 15:00")
    operator.totals({"2025-02": 15, "2025-09": 5})
    operator.run("run_daily")
    assert subjects(smtp_inbox, "sales")[-1] == "usage without a contract, waiting for approval"


def test_going_over_through_late_usage_is_told_once(smtp_inbox, operator, clock):
    for day in ("08-01", "08-02", "08-20"):
        clock(f"2025-{day} 15:00")
        operator.totals({"2025-07": 13})
        operator.run("run_daily")
    texts = [
        mail.get_body(["plain"]).get_content() for mail in smtp_inbox if "sales@" in mail["To"]
    ]
    assert "".join(texts).count("Acme: MAU, 13 of 10 by Jul 31, 2025.") == 1


def test_an_invoice_that_could_not_be_mailed_is_news(smtp_inbox, operator, as_):
    operator.contracts({"end": "2025-08-31", "fee": 5, "invoice_from": "2025-06-01"})
    run_daily(timezone.now())
    invoice = Invoice.objects.get()
    invoice.mails.create(email="pay@acme.example", error="The mail server did not take it.")
    operator.run("run_daily")
    assert subjects(smtp_inbox, "operations") == ["invoices"]
    assert "Invoice 1" in as_("sales").get("/sales/invoices/?kind=unsent").text
    invoice.mails.create(email="pay@acme.example", sent_at=timezone.now())
    assert not Invoice.objects.mail_given_up()


def test_it_can_be_turned_off(smtp_inbox, operator, as_):
    as_("sales").post("/operations/daily-mail/", {"action": "off"})
    operator.run("run_daily")
    assert (subjects(smtp_inbox, "sales"), len(subjects(smtp_inbox, "owner"))) == ([], 1)


@pytest.mark.django_db(transaction=True)
def test_a_crash_after_the_run_or_a_repeated_task_loses_and_repeats_nothing(smtp_inbox):
    run_daily(timezone.now())  # Its worker dies before it can tell anyone.
    at_once(sweep, *[lambda: staff_mail.tell_staff(timezone.now())] * 2)
    deliver_due()
    assert StaffMail.objects.count() == 2
    assert len(subjects(smtp_inbox, "sales")) == len(subjects(smtp_inbox, "owner")) == 1


def test_totals_that_lower_a_final_month_are_told_with_the_fall(smtp_inbox, operator, clock):
    operator.totals({"2025-03": 900, "2025-04": 5})
    operator.run("run_daily")
    clock("2025-06-16 15:00")
    assert says(operator.totals({"2025-03": 0, "2025-04": 6}).told, "final_figures_lowered")
    operator.run("run_daily")
    for role in ("sales", "operations"):
        last = [mail for mail in smtp_inbox if mail["To"] == f"{role}@example.com"][-1]
        text = last.get_body(["plain"]).get_content()
        assert "lowered MAU by 900 in March 2025" in text
        assert "April" not in text
