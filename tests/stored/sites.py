"""Small sites as releases stored them. Never change one: add the next release's.

`python -m tests.stored.sites NAME [MANAGE_PY]` stores a site with this checkout, or with another.
"""

import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
RELEASES = sorted(HERE.glob("*.tar.xz"))
# It uses only a route and a model that every release has.
PRINT_PDFS = """
import csv, io, sys
from django.test import Client
from pypdf import PdfReader
from accounts.models import User
from billing.models import Invoice

client, writer = Client(HTTP_HOST="127.0.0.1"), csv.writer(sys.stdout)
client.force_login(User.objects.get(email="admin@example.com"))
for number in Invoice.objects.values_list("number", flat=True):
    pdf = PdfReader(io.BytesIO(client.get(f"/orgs/acme/invoices/{number}.pdf").content))
    writer.writerow([number, pdf.pages[0].extract_text().replace("\\n", " | ")])
"""
REPORTS = {
    "usage.csv": ("usage_report", "--org", "acme"),
    "by_app.csv": ("usage_report", "--org", "acme", "--by", "app"),
    "invoices.csv": ("invoice_report", "--org", "acme"),
    "lines.csv": ("invoice_report", "--org", "acme", "--by", "line"),
    "pdfs.csv": ("shell", "-v0", "-c", PRINT_PDFS),
}
TERMS = "C-1,Acme,custom,2025-01-15,2025-03-31,month,EUR,99.50,2025-01-15"
FILES = {
    "contracts.csv": f"""
        contract_id,organization,plan,start,end,bucket,currency,fee,invoice_from,meter,limit,overage_price,effective
        {TERMS},mau,1,0.125,
        {TERMS},data_points,3,,
        {TERMS},contacts,10,,
        {TERMS},attributed_installs,10,,
        {TERMS},passes_installed,10,,
        C-1,Acme,,2025-01-15,2025-03-31,month,,120,,mau,2,,2025-03-01
    """,
    "yearly.csv": """
        contract_id,organization,plan,start,end,bucket,currency,fee,invoice_from,po_number,meter,limit,overage_price,price_per,limit_from,effective
        C-2,Acme,custom,2025-04-01,2026-04-30,year,HUF,1000,2025-04-01,000451,emails,10,333,7,,
        C-2,Acme,custom,2025-04-01,2026-04-30,year,HUF,1000,2025-04-01,000451,emails,20,,,2025-09-09,
        C-2,Acme,,2025-04-01,2026-04-30,year,,2000,,,emails,15,,,,2025-05-16
    """,
    "emails.csv": """
        month,app,meter,quantity
        2025-05,warehouse,emails,31
        2026-04,warehouse,emails,22
    """,
    "fewer.csv": """
        month,app,meter,quantity
        2025-05,warehouse,emails,25
    """,
    "ids.csv": """
        id,time,app,event,device,user,quantity,channel,pass,plan
        1,2025-01-30 10:00,상점,install,007,u1,1,ads,,pro
        1,2025-02-02 10:00,상점,open,copy,,1,,,
        2,2025-02-03 10:00,상점,open,7,u1,4,,,free
        3,2025-03-03 10:00,상점,pass_install,7,,1,,p1,
        4,2025-03-04 10:00,상점,uninstall,007,,1,,,
        5,2025-03-05 10:00,상점,open,7,,2.75,,,
    """,
    "plain.csv": """
        time,app,event,device
        2025-02-05,news,open,a
        2025-02-05,news,open,a
        2025-02-06,news,open,b
    """,
    "late.csv": """
        time,app,event,device
        2025-02-05,news,open,a
        2025-02-07,news,open,c
    """,
    "totals.csv": """
        month,app,meter,quantity
        2025-03,warehouse,data_points,9000000000
    """,
}
STEPS = (
    "migrate",
    "import_contracts contracts.csv",
    "import_contracts yearly.csv",
    "import_usage ids.csv plain.csv totals.csv emails.csv --org acme",
    "add_member admin@example.com --org acme --role admin",
    "create_key --org acme --app news",
    "run_daily",
    "import_usage late.csv fewer.csv --org acme",
    "run_daily",
)


def unpacked(release, folder):
    """It holds `data`, the reports that it gave, and its `backup` if it could make one."""
    with tarfile.open(release) as archive:
        archive.extractall(target := folder / "stored", filter="data")
    return target


def store(name, manage_py=HERE.parent.parent / "manage.py"):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        env = {"PATH": os.environ["PATH"], "PLANUSAGE_DATA_DIR": "data", "SECRET_KEY": "none"}

        def run(*arguments, check=True):
            command = [sys.executable, manage_py, *arguments]
            return subprocess.run(command, cwd=folder, env=env, check=check, capture_output=True)

        for file, text in FILES.items():
            (folder / file).write_text("\n".join(map(str.strip, text.strip().splitlines())))
        for step in STEPS:
            run(*step.split())
        for file, command in REPORTS.items():
            (folder / file).write_bytes(run(*command).stdout)
        run("backup", "backup", check=False)
        with tarfile.open(HERE / f"{name}.tar.xz", "x:xz") as archive:
            for part in ("data/db.sqlite3", "data/events", "data/balances", "backup", *REPORTS):
                if (folder / part).exists():
                    archive.add(folder / part, part)


if __name__ == "__main__":
    store(*sys.argv[1:])
