from django.urls import path

from billing import views
from sales.views import billing

app_name = "billing"

urlpatterns = [
    path("orgs/<str:slug>/invoices/", views.invoices, name="invoices"),
    path("orgs/<str:slug>/invoices.csv", views.invoices_csv, name="invoices_csv"),
    path("orgs/<str:slug>/invoices/<int:number>.pdf", views.invoice_pdf, name="invoice_pdf"),
    path("sales/approvals/", billing.approvals, name="approvals"),
    path("sales/approvals/<int:pk>/", billing.decide, name="decide_adjustment"),
]
