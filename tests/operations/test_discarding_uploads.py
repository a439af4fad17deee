import pytest
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from usage import tasks
from usage.intake.uploads import discard_uploads
from usage.models import UsageImport
from usage.storage.files import delete_discarded_files

IMPORT = {"org": "acme", "app": "shop", "action": "import"}


@pytest.fixture
def page(as_):
    file = SimpleUploadedFile("log.csv", b"time,event,device\n2025-01-05,open,a\nsoon,open,b\n")
    return as_("operations").post("/operations/imports/", {"file": file}).url


@pytest.mark.parametrize("was_refused", [False, True])
def test_a_discarded_upload_goes_with_its_files(was_refused, page, as_, clock):
    if was_refused:
        as_("operations").post(page, IMPORT)
        tasks.run_upload(UsageImport.objects.get().pk)
    upload = UsageImport.objects.get()
    paths = [path for path in (upload.upload_path, upload.rejected_path) if path]
    assert sum(map(default_storage.exists, paths)) == 1 + was_refused

    assert as_("operations").post(page, {"action": "discard"}).url == "/operations/imports/"
    assert not UsageImport.objects.exists()
    clock("2025-06-15 19:00")
    delete_discarded_files(timezone.now())
    assert not any(map(default_storage.exists, paths))


def test_an_upload_that_was_started_is_not_discarded(page, as_):
    as_("operations").post(page, IMPORT)
    as_("operations").post(page, {"action": "discard"})
    assert discard_uploads(UsageImport.objects.all()) == 0
    assert default_storage.exists(UsageImport.objects.get().upload_path)
