from django.urls import path

from billing.views import all_invoices, app_shares, approvals, invoices, waivers, zips

app_name = "billing"

urlpatterns = [
    path("orgs/<str:slug>/usage/apps.csv", app_shares.app_shares_csv, name="app_shares_csv"),
    path("orgs/<str:slug>/invoices/", invoices.invoice_list, name="invoices"),
    path("orgs/<str:slug>/invoices.csv", invoices.invoices_csv, name="invoices_csv"),
    path("orgs/<str:slug>/invoices/<int:number>.pdf", invoices.invoice_pdf, name="invoice_pdf"),
    path("sales/invoices/", all_invoices.invoice_list, name="all_invoices"),
    path("sales/invoices.csv", all_invoices.invoices_csv, name="all_invoices_csv"),
    path("sales/invoices.zip", zips.zip_at_once, name="all_invoices_zip"),
    path("sales/invoices/zips/", zips.ask_for_zip, name="ask_for_zip"),
    path("sales/invoices/zips/<int:pk>/", zips.zip_page, name="zip"),
    path("sales/invoices/zips/<int:pk>.zip", zips.download_zip, name="download_zip"),
    path("sales/invoices/<int:number>/send/", all_invoices.send_again, name="send_invoice"),
    path("sales/approvals/", approvals.approvals, name="approvals"),
    path("sales/approvals/<int:pk>/", approvals.decide_adjustment, name="decide_adjustment"),
    path("sales/waivers/<int:pk>/take-back/", waivers.take_back, name="take_back_waiver"),
]
