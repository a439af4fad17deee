"""Backtests the forecast on a log: MAU as of days 7, 14 and 21 of each month.

    python benchmarks/forecast.py LOG [options of import_usage]

The log goes through the real import, and the forecasts come from forecast_report. The first
three months and the last are left out.
"""

import csv
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import fmean

MANAGE = Path(__file__).resolve().parent.parent / "manage.py"
CONTRACT = """contract_id,organization,plan,start,end,bucket,meter,limit
B,backtest,custom,1990-01-01,2099-12-31,month,mau,1
"""


def main(log: str, *options: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        env = os.environ | {"PLANUSAGE_DATA_DIR": folder, "DATABASE_URL": "", "REDIS_URL": ""}

        def manage(*arguments: str) -> list[dict[str, str]]:
            command = [sys.executable, str(MANAGE), *arguments]
            printed = subprocess.run(
                command, env=env, stdout=subprocess.PIPE, text=True, check=True
            )
            return list(csv.DictReader(printed.stdout.splitlines()))

        Path(folder, "contract.csv").write_text(CONTRACT)
        manage("migrate", "-v0")
        manage("import_contracts", f"{folder}/contract.csv")
        manage("import_usage", log, "--org=backtest", "--wait", *options)
        rows = manage("usage_report", "--org=backtest")
        actual = {row["period_start"][:7]: int(row["usage"]) for row in rows if row["usage"] != "0"}
        dates = [f"{month}-{day:02}" for month in list(actual)[3:-1] for day in (7, 14, 21)]
        forecasts = manage("forecast_report", "--org=backtest", *(f"--as-of={d}" for d in dates))

    outcomes = [(actual[row["as_of"][:7]], row) for row in forecasts]
    error = fmean(abs(int(row["expected"]) - real) / real for real, row in outcomes)
    inside = fmean(int(row["low"]) <= real <= int(row["high"]) for real, row in outcomes)
    print(f"{len(outcomes)} forecasts: mean error {error:.1%}, {inside:.0%} inside the range")


if __name__ == "__main__":
    main(*sys.argv[1:]) if sys.argv[1:] else sys.exit(__doc__)
