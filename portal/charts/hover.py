"""What a chart says when the pointer is over it. Plotly reads this text as HTML."""

from common.formats import number
from common.quantities import Quantity
from usage.reporting.forecast import PeriodForecast
from usage.reporting.rows import ReportRow


def period_hover(row: ReportRow, annual: bool, *app_line: str) -> str:
    lines = [f"<b>{row.period}</b>", *app_line, f"Usage: {number(row.usage)}"]
    if annual or row.usage_before:
        lines.append(f"Cumulative usage: {number(row.cumulative)}")
    lines.append(overage_line(row.overage, is_over=row.is_over))
    if row.overage and not row.is_over:
        lines.append(f"It resumes after {number(row.standing.overage_starts_after)}")
    if row.left_out:
        lines.append("This opening part-month is not in cumulative usage.")
    return "<br>".join(lines)


def overage_line(overage: Quantity, *, is_over: bool) -> str:
    if not overage:
        return "Overage: none"
    return f"Overage: +{number(overage)}{'' if is_over else ', from before the limit was raised'}"


def forecast_lines(forecast: PeriodForecast) -> list[str]:
    lines = [f"Expected: {number(forecast.expected)}"]
    if forecast.low < forecast.high:
        lines.append(f"Likely {number(forecast.low)} to {number(forecast.high)}")
    return lines
