from django.urls import path

from usage.pages import views

urlpatterns = [
    path("usage/", views.current_plan, name="current_plan"),
    path("usage/history/", views.history, name="usage_history"),
    path("usage.csv", views.usage_csv, name="usage_csv"),
]
