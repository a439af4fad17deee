"""The daily mail to staff: one to each person, and only if something is new to them."""

from datetime import datetime, timedelta

from django.db import transaction

from accounts.models import User
from common.vendor import absolute_url
from operations.daily.news import News, news_for_operations, news_for_sales
from operations.models import DailyRun, StaffMail, ToldNews

MAX_UNDER_A_HEADING = 10
# Longer than a contract year, so that nothing is told again while it can still be the case.
REMEMBERED_FOR = timedelta(days=400)


def tell_staff(now: datetime) -> None:
    """Saves the mail that a finished daily run calls for. After a crash, the sweep calls it too."""
    runs = list(DailyRun.objects.finished().filter(staff_told=False).values_list("pk", flat=True))
    if not runs:
        return
    staff = list(User.objects.staff().filter(wants_daily_mail=True, is_active=True))
    for_sales = news_for_sales(now) if any(each.is_sales for each in staff) else []
    for_operations = news_for_operations(now) if any(each.is_operations for each in staff) else []
    for user in staff:
        news = [
            *(for_sales if user.is_sales else []),
            *(for_operations if user.is_operations else []),
        ]
        _save_mail(user, news, now)
    DailyRun.objects.filter(pk__in=runs).update(staff_told=True)
    ToldNews.objects.filter(at__lt=now - REMEMBERED_FOR).delete()
    StaffMail.objects.filter(created_at__lt=now - REMEMBERED_FOR).delete()


@transaction.atomic
def _save_mail(user: User, news: list[News], now: datetime) -> None:
    # With the user's row locked, two workers cannot both take a piece of news for new.
    list(User.objects.filter(pk=user.pk).select_for_update(no_key=True).values("pk"))
    told = set(user.told_news.values_list("key", flat=True))
    new = {each.key: each for each in news if each.key not in told}
    if new:
        ToldNews.objects.bulk_create(
            [ToldNews(user=user, key=key, at=now) for key in new], batch_size=500
        )
        sections = _sections(list(new.values()))
        StaffMail.objects.create(user=user, sections=sections, created_at=now, due_at=now)


def _sections(news: list[News]) -> list[dict[str, object]]:
    by_heading: dict[str, list[News]] = {}
    for each in news:
        by_heading.setdefault(each.heading, []).append(each)
    return [
        {
            "heading": heading,
            "lines": [(each.text, absolute_url(each.path)) for each in items[:MAX_UNDER_A_HEADING]],
            "more": max(len(items) - MAX_UNDER_A_HEADING, 0),
        }
        for heading, items in by_heading.items()
    ]
