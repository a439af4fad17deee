import gc
import os

from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")

application = get_wsgi_application()

# Modules live as long as the process, so the garbage collector need not scan them in each large
# request. Reading the URLs imports the views first.
_ = get_resolver().url_patterns
gc.freeze()
