"""Whatever the amendments, every view of a yearly limit agrees with a plain count by day."""

from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.http import QueryDict
from hypothesis import given, settings
from hypothesis import strategies as st

from alerts.buckets import WatchedBucket
from alerts.content import for_threshold
from portal.panel import UsagePanel
from tests.plain_values import amendment, day, make_counted, make_terms
from usage.reporting.counted_usage import CountedUsage
from usage.reporting.organization_usage import PreloadedUsage

START = day("2025-01-01")
days = st.dates(START, day("2025-12-31"))


class UnsavedContract(SimpleNamespace):
    def __str__(self):
        return self.reference


@pytest.fixture(autouse=True)
def _without_a_database(monkeypatch):
    monkeypatch.setattr(CountedUsage, "by_app", lambda *arguments: {})
    monkeypatch.setattr(CountedUsage, "fetch", lambda *arguments: make_counted({}))


def panel_of(limit, raises, usage, today, query=""):
    amendments = tuple(amendment(when, raised) for when, raised in raises.items())
    terms = make_terms(limit, bucket="year", amendments=amendments)
    counted = make_counted(usage)
    contract = UnsavedContract(
        terms=terms,
        organization=counted.organization,
        **{name: getattr(terms, name) for name in ("reference", "start", "end", "span", "draft")},
    )
    organization_usage = PreloadedUsage(counted, today, [contract])
    return UsagePanel(organization_usage, contract, QueryDict(query), all_years_by_default=False)


def plain_count(limit, raises, usage, today):
    """Unit by unit: each uses up the limit if any is left, and is overage if not."""
    by_day, used, overage, is_over = {}, 0, 0, False
    for when in (START + timedelta(offset) for offset in range((today - START).days + 1)):
        if when in raises:
            limit, is_over = raises[when], False
        within = min(usage.get(when, 0), limit - used)
        new_overage = usage.get(when, 0) - within
        used, overage, is_over = used + within, overage + new_overage, is_over or new_overage > 0
        by_day[when] = SimpleNamespace(
            left=limit - used, overage=overage, new_overage=new_overage, is_over=is_over
        )
    return by_day


def red_points(panel):
    """The hover text of each red point on the line, by its month's number."""
    return {
        x + 1: hover
        for trace in panel.chart["data"]
        if trace["name"] == "Over the limit"
        for x, hover in zip(trace["x"], trace["hovertext"], strict=True)
        if hover
    }


@settings(max_examples=150)
@given(
    limit=st.integers(0, 30),
    rises=st.dictionaries(days.filter(lambda when: when > START), st.integers(1, 20), max_size=4),
    usage=st.dictionaries(days, st.integers(1, 15), min_size=3, max_size=12),
    today=days.map(lambda when: when.replace(month=max(when.month, 6), day=min(when.day, 30))),
)
def test_tiles_charts_hover_table_and_alerts_agree(limit, rises, usage, today):
    usage = {when: figure for when, figure in usage.items() if when <= today}
    raises = {when: limit + sum(by for on, by in rises.items() if on <= when) for when in rises}
    plain = plain_count(limit, raises, usage, today)
    at_month_end = {when.month: figures for when, figures in plain.items()}
    red_months = {month for month, figures in at_month_end.items() if figures.is_over}
    red_months |= {when.month for when, figures in plain.items() if figures.new_overage}
    panel, now = panel_of(limit, raises, usage, today), plain[today]

    tiles = panel.latest_bucket.row
    assert (tiles.is_over, tiles.remaining, tiles.overage) == (now.is_over, now.left, now.overage)
    points = red_points(panel)
    assert set(points) == red_months
    for month, hover in points.items():
        assert f"Overage: +{at_month_end[month].overage}" in hover
        assert ("was raised" not in hover) == at_month_end[month].is_over
    assert {day(row["key"]).month for row in panel.table_rows if row["is_red"]} == red_months
    subject = for_threshold(WatchedBucket(panel.contract, [tiles], tiles, True), 100, today)[
        "subject"
    ]
    assert ("is over" in subject) == now.is_over

    by_day = panel_of(limit, raises, usage, today, "by=day").chart["data"]
    red = next((trace["y"] for trace in by_day if trace.get("name") == "Over the limit"), [])
    red_days = {START + timedelta(x) for x, y in enumerate(red) if y is not None}
    assert red_days == {when for when, figures in plain.items() if figures.is_over}


def test_the_line_turns_red_where_overage_resumes_and_the_chart_shows_that_point():
    usage = {day(f"2025-{month:02}-10"): 2500 for month in range(1, 12)}
    panel = panel_of(12000, {day("2025-07-01"): 24000}, usage, day("2025-11-30"))
    traces = panel.chart["data"]
    starts = [trace["y"][0] for trace in traces if trace["name"] == "Over the limit"]
    assert starts == [12000, 27000]
    (resumes,) = (trace for trace in traces if trace["name"].startswith("Overage resumes"))
    assert (resumes["x"][1:], resumes["y"][1:]) == ([5.5, 11.5], [27000, 27000])
