"""Server time with 50 apps and one contract of 5 years, against 1 app and 1 year."""

from pathlib import Path

from accounts.members import find_or_create_user, set_role
from accounts.models import Organization, Role
from benchmarks.measuring import medians, report
from benchmarks.rendering import add_organizations, command, page

PAGES = {
    "Current Plan": "usage/",
    "Current Plan by app": "usage/?by=app",
    "Usage History, all years open": "usage/history/?contract={}",
}


def run(folder: Path) -> None:
    used = {
        name: add_organizations(folder, [name], apps, years)[0]
        for name, apps, years in (("large", 50, 5), ("small", 1, 1))
    }
    command("run_daily")
    command("collectstatic", "--no-input", "-v0")
    manager = find_or_create_user("manager@example.com")
    for organization in Organization.objects.all():
        set_role(organization, manager, Role.MANAGER)
    for title, path in PAGES.items():
        sides = [page(manager, f"/orgs/{n}/{path.format(n)}", f">{used[n]:,}<") for n in used]
        large, small, sign_in = medians(101, *sides, page(None, "/accounts/login/", "Password"))
        report(title, large, small, most=2)
        report("  against the sign-in page", large, sign_in, most=10)
