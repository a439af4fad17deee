from django.urls import URLPattern, URLResolver, include, path

from accounts.views import keys
from sales.views import (
    amendments,
    approvals,
    contract,
    editor,
    files,
    limit_requests,
    organizations,
    portfolio,
)

app_name = "sales"

organization_patterns = [
    path("requests/<int:pk>/close/", limit_requests.close, name="close_limit_request"),
    path("", organizations.detail, name="organization"),
    path("rename/", organizations.rename, name="rename_organization"),
    path("billing/", organizations.billing_details, name="billing_details"),
    path("apps/new/", organizations.new_app, name="new_app"),
    path("apps/<int:pk>/", organizations.edit_app, name="edit_app"),
    path("contracts/new/", editor.new, name="new_contract"),
    path("contracts/<int:pk>/", contract.detail, name="contract"),
    path("contracts/<int:pk>/edit/", editor.edit, name="edit_contract"),
    path("contracts/<int:pk>/amend/", amendments.amend, name="amend_contract"),
    path("contracts/<int:pk>/amendments/<day>/", amendments.correct, name="correct_amendment"),
    path("contracts/<int:pk>/amendments/<day>/cancel/", amendments.cancel, name="cancel_amendment"),
    path("contracts/<int:pk>/cancel/", contract.cancel, name="cancel_contract"),
    path("contracts/<int:pk>/renew/", editor.renew, name="renew_contract"),
    path("contracts/<int:pk>/activate/", contract.activate, name="activate_contract"),
    path("contracts/<int:pk>/end/", contract.end_early, name="end_contract"),
    path("contracts/<int:pk>/delete/", contract.delete, name="delete_contract"),
    path("contracts/<int:pk>/waive/", contract.waive_overage, name="waive_overage"),
]

urlpatterns: list[URLPattern | URLResolver] = [
    path("", portfolio.portfolio, name="portfolio"),
    path("portfolio.csv", portfolio.portfolio_csv, name="portfolio_csv"),
    path("contracts.csv", files.export, name="export_contracts"),
    path("contracts.xlsx", files.export, {"as_workbook": True}, name="export_workbook"),
    path("upload/", files.upload, name="upload_contracts"),
    path("approvals/", approvals.approvals, name="approvals"),
    path("approvals/<int:pk>/", approvals.decide_adjustment, name="decide_adjustment"),
    path("keys/", keys.crm_keys, name="crm_keys"),
    path("new/", organizations.create, name="new_organization"),
    path("orgs/<str:slug>/", include(organization_patterns)),
]
