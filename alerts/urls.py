from django.urls import path

from alerts import views

app_name = "alerts"

urlpatterns = [
    path("alerts/", views.settings_and_history, name="settings"),
    path("alerts/history/", views.history, name="history"),
    path("alerts/recipients/", views.check_recipients, name="check_recipients"),
]
