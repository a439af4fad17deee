from django import template

from usage.pages.file_options import in_page_words

register = template.Library()
register.filter(in_page_words)
