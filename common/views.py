from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.views.decorators.cache import cache_control

from common.vendor import uploaded_logo


@login_not_required
@cache_control(public=True, max_age=3600)
def logo(request: HttpRequest) -> HttpResponseBase:
    if settings.VENDOR_LOGO:
        return FileResponse(settings.VENDOR_LOGO.open("rb"))
    if image := uploaded_logo():
        return HttpResponse(image, content_type="image/png")
    raise Http404
