from datetime import date
from unittest import mock

from common.dates import DAY
from contracts.stages import Stage
from tests.sales.helpers import url


def test_each_amendment_is_applied_a_fixed_number_of_times(as_, operator):
    def applications(count):
        name = f"C-{count}"
        first = {"contract_id": name, "organization": name, "fee": 100, "overage_price": 1}
        first["invoice_from"] = "2025-01-01"
        days = [date(2025, 1, 1) + number * DAY for number in range(1, count + 1)]
        later = [
            first | {"effective": day, "fee": 200 + n, "limit": 20 + n}
            for n, day in enumerate(days)
        ]
        with mock.patch.object(
            Stage, "amended_by", autospec=True, side_effect=Stage.amended_by
        ) as spy:
            operator.contracts(first, *later)
            for page in ("", "amend/", "edit/", f"amendments/{days[0]}/"):
                assert as_("sales").get(url(page, name)).status_code == 200
        return spy.call_count

    assert applications(40) <= 12 * applications(4)
