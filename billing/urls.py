from django.urls import path

from billing import views

app_name = "billing"

urlpatterns = [
    path("orgs/<str:slug>/invoices/", views.invoices, name="invoices"),
    path("orgs/<str:slug>/invoices.csv", views.invoices_csv, name="invoices_csv"),
    path("orgs/<str:slug>/invoices/<int:number>.pdf", views.invoice_pdf, name="invoice_pdf"),
    path("sales/approvals/", views.approvals, name="approvals"),
    path("sales/approvals/<int:pk>/", views.decide_adjustment, name="decide_adjustment"),
]
