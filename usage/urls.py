from django.urls import path

from usage.pages import alerts, explain, invoices, views

urlpatterns = [
    path("usage/", views.current_plan, name="current_plan"),
    path("usage/history/", views.history, name="usage_history"),
    path("usage/explain/", explain.explain, name="explain"),
    path("usage/explain.csv", explain.explain_csv, name="explain_csv"),
    path("usage/who.csv", explain.roster_csv, name="roster_csv"),
    path("alerts/", alerts.alerts, name="alerts"),
    path("usage.csv", views.usage_csv, name="usage_csv"),
    path("pipelines.csv", views.pipelines_csv, name="pipelines_csv"),
    path("invoices/", invoices.invoices, name="invoices"),
    path("invoices.csv", invoices.invoices_csv, name="invoices_csv"),
    path("invoices/<int:number>.pdf", invoices.invoice_pdf, name="invoice_pdf"),
]
