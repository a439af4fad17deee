from django.urls import URLPattern, URLResolver, include, path

from accounts.pages import keys
from sales.pages import (
    billing,
    contract,
    editor,
    files,
    imports,
    meters,
    organizations,
    plans,
    portfolio,
)

organization_patterns = [
    path("", organizations.show, name="sales_organization"),
    path("rename/", organizations.rename, name="rename_organization"),
    path("billing/", billing.details, name="billing_details"),
    path("apps/new/", organizations.edit_app, name="new_app"),
    path("apps/<int:pk>/", organizations.edit_app, name="edit_app"),
    path("contracts/new/", editor.new, name="new_contract"),
    path("contracts/<int:pk>/", contract.show, name="contract"),
    path("contracts/<int:pk>/edit/", editor.edit, name="edit_contract"),
    path("contracts/<int:pk>/renew/", editor.renew, name="renew_contract"),
    path("contracts/<int:pk>/activate/", contract.activate, name="activate_contract"),
    path("contracts/<int:pk>/end/", contract.end_early, name="end_contract"),
    path("contracts/<int:pk>/delete/", contract.delete, name="delete_contract"),
    path("contracts/<int:pk>/waive/", billing.waive, name="waive_overage"),
]

sales_patterns: list[URLPattern | URLResolver] = [
    path("", portfolio.portfolio, name="portfolio"),
    path("portfolio.csv", portfolio.portfolio, {"as_csv": True}, name="portfolio_csv"),
    path("contracts.csv", files.export, name="export_contracts"),
    path("upload/", files.upload, name="upload_contracts"),
    path("keys/", keys.crm_keys, name="crm_keys"),
    path("approvals/", billing.approvals, name="approvals"),
    path("approvals/<int:pk>/", billing.decide, name="decide_adjustment"),
    path("new/", organizations.create, name="new_organization"),
    path("orgs/<str:slug>/", include(organization_patterns)),
]

operations_patterns = [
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

urlpatterns = [
    path("sales/", include(sales_patterns)),
    path("operations/", include(operations_patterns)),
]
