"""The site under gunicorn with one more view, which stores a body unchecked."""

from django.apps import apps
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.urls import include, path
from django.utils import timezone
from django.views.decorators.csrf import csrf_exempt

from config.wsgi import application  # noqa: F401


@csrf_exempt
def store(request: HttpRequest) -> HttpResponse:
    bodies = apps.get_model("usage", "RejectedEvent")  # A table that no task drains.
    bodies.objects.create(app_id=1, at=timezone.now(), event=request.body.decode())
    return HttpResponse(status=204)


store.login_required = False
urlpatterns = [path("bare", store), path("", include("config.urls"))]
settings.ROOT_URLCONF = __name__
