from django.urls import path

from accounts.views import keys
from operations.views import imports, meters, plans, status

app_name = "operations"

urlpatterns = [
    path("status/", status.status, name="status"),
    path("keys/", keys.ingest_keys, name="ingest_keys"),
    path("imports/", imports.imports, name="imports"),
    path("imports/rejected-events.csv", imports.rejected_events, name="rejected_events"),
    path("imports/<int:pk>/", imports.show, name="import"),
    path("imports/<int:pk>/undo/", imports.undo, name="undo_import"),
    path("imports/<int:pk>/rejected.csv", imports.rejected_rows, name="rejected_rows"),
    path("meters/", meters.meters, name="meters"),
    path("meters/new/", meters.edit, name="new_meter"),
    path("meters/<int:pk>/", meters.edit, name="edit_meter"),
    path("meters/<int:pk>/delete/", meters.delete, name="delete_meter"),
    path("plans/", plans.plans, name="plans"),
    path("plans/new/", plans.edit, name="new_plan"),
    path("plans/<int:pk>/", plans.edit, name="edit_plan"),
    path("plans/<int:pk>/change/", plans.change, name="change_plan"),
]
