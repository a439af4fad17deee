from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.http import FileResponse, Http404, HttpRequest
from django.views.decorators.cache import cache_control


@login_not_required
@cache_control(public=True, max_age=3600)
def logo(request: HttpRequest) -> FileResponse:
    if not settings.VENDOR_LOGO:
        raise Http404
    return FileResponse(settings.VENDOR_LOGO.open("rb"))
