"""`python -m benchmarks [NAME…]` runs each benchmark in a process and a folder of its own."""

import os
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import django
from django.core.management import call_command

NAMES = (
    "load",
    "large",
    "spill",
    "fold",
    "fold_large",
    "days",
    "history",
    "trickle",
    "intake",
    "pages",
    "organizations",
    "zips",
    "workers",
    "daily_workers",
    "locking",
    "amendments",
)


def run(name: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for variable in ("DATABASE_URL", "REDIS_URL", "STORAGE_URL", "PYTHONDONTWRITEBYTECODE"):
            os.environ.pop(variable, None)
        os.environ["PLANUSAGE_DATA_DIR"] = str(Path(folder, "data"))
        os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
        os.environ["HISTORY_SINCE"] = "2000-01-01"
        django.setup()
        call_command("migrate", verbosity=0)
        benchmark = import_module(f"benchmarks.{name}")
        print(f"\n{name}: {benchmark.__doc__}", flush=True)
        benchmark.run(Path(folder))


names = sys.argv[1:] or NAMES
if unknown := set(names).difference(NAMES):
    sys.exit(f"There is no benchmark {unknown.pop()}. Choose from: {', '.join(NAMES)}.")
if len(names) == 1:
    run(names[0])
else:
    sys.exit(max(subprocess.call([sys.executable, "-m", "benchmarks", name]) for name in names))
