"""Prints the tutorial's made-up usage as CSV: 12,500 calls last month, and 9,000 this month."""

from datetime import UTC, date, datetime, timedelta


def print_month(last_day: date, calls: int) -> None:
    each_day, left_over = divmod(calls, last_day.day)
    for number in range(1, last_day.day + 1):
        day = last_day.replace(day=number)
        print(f"calls-{day},{day},call,{each_day + (left_over if day == last_day else 0)}")


today = datetime.now(UTC).date()
print("id,time,event,quantity")
print_month(today.replace(day=1) - timedelta(days=1), 12_500)
print_month(today, 9_000)
