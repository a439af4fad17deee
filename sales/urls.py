from django.urls import include, path

from sales.pages import contract, editor, files, organizations, portfolio

organization_patterns = [
    path("", organizations.show, name="sales_organization"),
    path("rename/", organizations.rename, name="rename_organization"),
    path("apps/new/", organizations.edit_app, name="new_app"),
    path("apps/<int:pk>/", organizations.edit_app, name="edit_app"),
    path("contracts/new/", editor.new, name="new_contract"),
    path("contracts/<int:pk>/", contract.show, name="contract"),
    path("contracts/<int:pk>/edit/", editor.edit, name="edit_contract"),
    path("contracts/<int:pk>/renew/", editor.renew, name="renew_contract"),
    path("contracts/<int:pk>/activate/", contract.activate, name="activate_contract"),
    path("contracts/<int:pk>/end/", contract.end_early, name="end_contract"),
    path("contracts/<int:pk>/delete/", contract.delete, name="delete_contract"),
]

urlpatterns = [
    path("", portfolio.portfolio, name="portfolio"),
    path("portfolio.csv", portfolio.portfolio, {"as_csv": True}, name="portfolio_csv"),
    path("contracts.csv", files.export, name="export_contracts"),
    path("upload/", files.upload, name="upload_contracts"),
    path("new/", organizations.create, name="new_organization"),
    path("orgs/<str:slug>/", include(organization_patterns)),
]
