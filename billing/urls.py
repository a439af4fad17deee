from django.urls import path

from billing.views import all_invoices, waivers, zips

app_name = "billing"

urlpatterns = [
    path("sales/invoices/", all_invoices.invoice_list, name="all_invoices"),
    path("sales/invoices.csv", all_invoices.invoices_csv, name="all_invoices_csv"),
    path("sales/invoices.zip", zips.zip_at_once, name="all_invoices_zip"),
    path("sales/invoices/zips/", zips.ask_for_zip, name="ask_for_zip"),
    path("sales/invoices/zips/<int:pk>/", zips.zip_page, name="zip"),
    path("sales/invoices/zips/<int:pk>.zip", zips.download_zip, name="download_zip"),
    path("sales/invoices/<int:number>/send/", all_invoices.send_again, name="send_invoice"),
    path("sales/waivers/<int:pk>/take-back/", waivers.take_back, name="take_back_waiver"),
]
