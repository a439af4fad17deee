from django.urls import URLPattern, URLResolver, include, path

from accounts.views import activity, home, invitation, keys, organization

app_name = "accounts"

organization_patterns = [
    path("", home.organization, name="organization"),
    path("activity/", activity.organization_log, name="activity"),
    path("apps/", organization.apps, name="apps"),
    path("keys/", keys.read_keys, name="read_keys"),
    path("members/", organization.members, name="members"),
    path("members/<int:pk>/role/", organization.change_role, name="change_role"),
    path("members/<int:pk>/remove/", organization.remove, name="remove_member"),
    path("invitations/<int:pk>/withdraw/", organization.withdraw, name="withdraw_invitation"),
]

urlpatterns: list[URLPattern | URLResolver] = [
    path("", home.home, name="home"),
    path("invitations/<str:token>/", invitation.answer, name="invitation"),
    path("orgs/<str:slug>/", include(organization_patterns)),
]
