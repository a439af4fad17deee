from django.urls import path

from accounts.views import keys
from operations.views import daily_mail, events, imports, meters, plans, status

app_name = "operations"

urlpatterns = [
    path("status/", status.status, name="status"),
    path("keys/", keys.ingest_keys, name="ingest_keys"),
    path("keys/refused/", events.refused_requests, name="refused_requests"),
    path("orgs/<str:slug>/apps/<int:pk>/", events.app_events, name="app_events"),
    path("orgs/<str:slug>/apps/<int:pk>/silence/", events.expect_silence, name="expect_silence"),
    path("daily-mail/", daily_mail.daily_mail, name="daily_mail"),
    path("imports/", imports.import_list, name="imports"),
    path("imports/rejected-events.csv", imports.rejected_events_csv, name="rejected_events"),
    path("imports/<int:pk>/", imports.import_detail, name="import"),
    path("imports/<int:pk>/undo/", imports.undo, name="undo_import"),
    path("imports/<int:pk>/rejected.csv", imports.rejected_rows_csv, name="rejected_rows"),
    path("meters/", meters.meter_list, name="meters"),
    path("meters/new/", meters.edit_meter, name="new_meter"),
    path("meters/<int:pk>/", meters.edit_meter, name="edit_meter"),
    path("meters/<int:pk>/delete/", meters.delete_meter, name="delete_meter"),
    path("plans/", plans.plan_list, name="plans"),
    path("plans/new/", plans.edit_plan, name="new_plan"),
    path("plans/<int:pk>/", plans.edit_plan, name="edit_plan"),
    path("plans/<int:pk>/change/", plans.change_plan, name="change_plan"),
]
