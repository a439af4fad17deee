from django.urls import path

from portal.views import explain, invoices, limit_requests, plan

app_name = "portal"

urlpatterns = [
    path("usage/", plan.current_plan, name="current_plan"),
    path("usage/history/", plan.history, name="history"),
    path("usage/ask/", limit_requests.ask, name="ask_for_limit"),
    path("usage/explain/", explain.explain, name="explain"),
    path("usage/explain.csv", explain.explain_csv, name="explain_csv"),
    path("usage/who.csv", explain.who_was_counted_csv, name="who_was_counted_csv"),
    path("usage/apps.csv", plan.app_shares_csv, name="app_shares_csv"),
    path("usage.csv", plan.usage_csv, name="usage_csv"),
    path("pipelines.csv", plan.pipelines_csv, name="pipelines_csv"),
    path("invoices/", invoices.invoice_list, name="invoices"),
    path("invoices.csv", invoices.invoices_csv, name="invoices_csv"),
    path("invoices/<int:number>.pdf", invoices.invoice_pdf, name="invoice_pdf"),
]
