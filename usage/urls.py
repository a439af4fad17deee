from django.urls import path

from usage.views import explain, plan

app_name = "usage"

urlpatterns = [
    path("usage/", plan.current_plan, name="current_plan"),
    path("usage/history/", plan.history, name="history"),
    path("usage/explain/", explain.explain, name="explain"),
    path("usage/explain.csv", explain.explain_csv, name="explain_csv"),
    path("usage/who.csv", explain.who_was_counted_csv, name="who_was_counted_csv"),
    path("usage.csv", plan.usage_csv, name="usage_csv"),
    path("pipelines.csv", plan.pipelines_csv, name="pipelines_csv"),
]
