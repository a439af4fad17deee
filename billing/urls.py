from django.urls import path

from billing.views import all_invoices, app_shares, approvals, invoices

app_name = "billing"

urlpatterns = [
    path("orgs/<str:slug>/usage/apps.csv", app_shares.app_shares_csv, name="app_shares_csv"),
    path("orgs/<str:slug>/invoices/", invoices.invoice_list, name="invoices"),
    path("orgs/<str:slug>/invoices.csv", invoices.invoices_csv, name="invoices_csv"),
    path("orgs/<str:slug>/invoices/<int:number>.pdf", invoices.invoice_pdf, name="invoice_pdf"),
    path("sales/invoices/", all_invoices.invoice_list, name="all_invoices"),
    path("sales/invoices.csv", all_invoices.invoices_csv, name="all_invoices_csv"),
    path("sales/invoices.zip", all_invoices.invoices_zip, name="all_invoices_zip"),
    path("sales/invoices/<int:number>/send/", all_invoices.send_again, name="send_invoice"),
    path("sales/approvals/", approvals.approvals, name="approvals"),
    path("sales/approvals/<int:pk>/", approvals.decide_adjustment, name="decide_adjustment"),
]
