import pytest

from accounts.models import User
from alerts.models import Alert
from tests.alerts.test_alerts import subjects
from tests.alerts.test_changed_usage import run_with
from usage.models import UsageImport

NEAR, OVER = "Acme has reached 85% of its MAU limit", "Acme is over its MAU limit"


@pytest.fixture(autouse=True)
def _contract(people, operator):
    User.objects.update(wants_daily_mail=False)
    operator.contracts({"limit": 100})


def undo_last(operator):
    operator.run("undo_import", UsageImport.objects.latest("pk").pk)


@pytest.mark.parametrize("wrong_app", ["shop", "typo"])
def test_real_usage_alerts_again_after_a_wrong_import_is_undone(wrong_app, operator, mailoutbox):
    run_with(operator, 10)
    run_with(operator, 500, app=wrong_app)
    undo_last(operator)
    for usage in (85, 101, 10, 102):
        run_with(operator, usage)
    assert subjects(mailoutbox) == [OVER, NEAR, OVER]


def test_an_undo_that_deletes_its_app_needs_no_count_to_withdraw_alerts(operator):
    run_with(operator, 500, app="typo")
    undo_last(operator)
    operator.run("run_daily")
    assert [bool(alert.withdrawn_at) for alert in Alert.objects.all()] == [True, True]


def test_an_alert_that_still_holds_is_not_repeated(operator, mailoutbox):
    run_with(operator, 85)
    run_with(operator, 500)
    undo_last(operator)
    operator.run("run_daily")
    assert subjects(mailoutbox) == [NEAR, OVER]
    assert [alert.threshold for alert in Alert.objects.exclude(withdrawn_at=None)] == [100]


def test_a_forecast_alert_is_withdrawn_too(operator):
    operator.totals({f"2025-0{month}": 90 for month in range(1, 6)})
    run_with(operator, 20)
    run_with(operator, 70)
    undo_last(operator)
    operator.run("run_daily")
    run_with(operator, 71)
    assert [bool(alert.withdrawn_at) for alert in Alert.objects.all()] == [False, True]
