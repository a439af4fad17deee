"""Reading the manual, and following its tutorial as a reader would."""

import re
import subprocess
import sys
from datetime import UTC, datetime

from playwright.sync_api import expect

from common.dates import add_months, month_of
from tests.helpers import PASSWORD
from tests.processes import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# What the reader does, in the order in which the tutorial says it.
STEP = re.compile(
    r"^```sh\n(?P<commands>.*?)^```"
    r"|^\| Field \| Value \|\n[^\n]*\n(?P<fields>(?:\|[^\n]*\n)+)"
    r"|^!\[[^\]]*\]\(pictures/(?P<picture>[\w-]+)\.png\)"
    r"|open \*\*(?P<menu_group>\w+)\*\* in the menu"
    r"|(?:[Pp]ress|[Cc]hoose|then)\s+\*\*(?P<click>[^*]+)\*\*",
    re.DOTALL | re.MULTILINE,
)


def follow_tutorial(page, site, take_picture=lambda name: None):
    """`site` is serving an empty folder, as after `make serve`. Returns what was last printed."""
    text = (ROOT / "docs/tutorial.md").read_text().partition("## What next")[0]
    printed, activation = "", ""
    for step in STEP.finditer(text):
        if step["commands"] == "make serve\n":
            page.goto(re.search(r"http\S+/setup/\S+", site.log.read_text())[0])
        elif step["commands"]:
            printed = _run(activation + step["commands"], site)
            if step["commands"].startswith("source "):  # It lasts, in the reader's terminal.
                activation = step["commands"].splitlines(keepends=True)[0]
            page.reload()
        elif step["fields"]:
            for row in step["fields"].splitlines():
                _fill(page, *map(str.strip, row.strip("|").split("|")))
        elif step["picture"]:
            page.wait_for_load_state("networkidle")
            take_picture(step["picture"])
        elif step["menu_group"]:
            open_menu_group(page, step["menu_group"])
        else:
            _click(page, " ".join(step["click"].split()))
    return printed


def open_menu_group(page, label):
    page.get_by_role("navigation", name=label, exact=True).locator("summary").click()


def _run(commands, site):
    """Runs them in the site's folder, so that the files they write stay out of the checkout."""
    links = {".venv": sys.prefix, "docs": ROOT / "docs", "manage.py": ROOT / "manage.py"}
    for name, target in links.items():
        if not (site.folder / name).exists():
            (site.folder / name).symlink_to(target)
    done = subprocess.run(
        ["bash", "-ec", commands], env=site.env, cwd=site.folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def _fill(page, label, value):
    this_month = month_of(datetime.now(UTC).date())
    value = {
        "A password of your choice": PASSWORD,
        "The first day of last month": str(add_months(this_month, -1)),
        "The first day of this month": str(this_month),
    }.get(value, value)
    field = page.get_by_label(label, exact=True).first
    if field.evaluate("field => field.tagName") == "SELECT":
        field.select_option(label=value)
    else:
        field.fill(value)


def _click(page, name):
    named = {"name": name, "exact": True}
    control = page.get_by_role("button", **named).or_(page.get_by_role("link", **named)).first
    expect(control).to_be_visible()
    with page.expect_navigation():
        control.click()
