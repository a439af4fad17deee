from django.urls import path

from accounts.views import activity
from owner.views import home, set_up, settings, staff

app_name = "owner"

urlpatterns = [
    path("setup/<str:secret>/", set_up.set_up, name="set_up"),
    path("owner/", home.landing, name="landing"),
    path("owner/start/", home.home, name="home"),
    path("owner/staff/", staff.staff_list, name="staff"),
    path("owner/staff/<int:pk>/", staff.change_staff, name="change_staff"),
    path("owner/settings/", settings.edit_settings, name="settings"),
    path("owner/settings/test-mail/", settings.send_test_mail, name="test_mail"),
    path("owner/activity/", activity.whole_log, name="activity"),
]
