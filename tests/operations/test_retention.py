"""What is deleted after a while, and that nothing goes too early."""

import os
import time

from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile

from common.databases.workspace import scratch_folder
from operations.tasks import sweep
from usage.models import EventFile, TaskFailure, UsageImport


def test_an_undone_imports_files_go_after_six_hours_and_others_stay(operator, clock):
    operator.contracts()
    for device in "ab":
        operator.load(f"time,event,device\n2025-01-05,open,{device}")
    paths = list(EventFile.objects.order_by("pk").values_list("path", flat=True))
    operator.run("undo_import", UsageImport.objects.earliest("pk").pk)
    for now, kept in (("17:59", [True, True]), ("18:01", [False, True])):
        clock(f"2025-06-15 {now}")
        sweep()
        assert [default_storage.exists(path) for path in paths] == kept


def test_scratch_files_go_when_they_are_old(operator):
    sweep()
    hours_old = {"downloads/new": 1, "downloads/old": 3, "tmp-new": 47, "tmp-old": 49}
    for name, hours in hours_old.items():
        (path := scratch_folder() / name).touch()
        os.utime(path, (time.time() - hours * 3600,) * 2)
    sweep()
    assert [name for name in hours_old if (scratch_folder() / name).exists()] == [
        "downloads/new",
        "tmp-new",
    ]


def test_an_upload_that_is_never_imported_goes_after_a_week(as_, operator, clock):
    as_("operations").post("/operations/imports/", {"file": SimpleUploadedFile("a.csv", b"time")})
    path = UsageImport.objects.get().upload_path
    for now, kept in (("2025-06-22 11:00", 1), ("2025-06-22 13:00", 0)):
        clock(now)
        operator.run("run_daily")
        assert UsageImport.objects.count() == kept
    clock("2025-06-23 00:00")
    sweep()
    assert not default_storage.exists(path)


def test_a_stored_import_outlives_the_week(operator, acme, clock):
    operator.load("time,event,device\n2025-01-05,open,a")
    clock("2025-06-23 13:00")
    operator.run("run_daily")
    assert UsageImport.objects.count() == 1
    assert not list(TaskFailure.objects.values())


def test_an_old_scratch_folder_goes(operator):
    (folder := scratch_folder() / "tmp-left").mkdir()
    (folder / "rows").touch()
    os.utime(folder, (time.time() - 49 * 3600,) * 2)
    sweep()
    assert not folder.exists()
