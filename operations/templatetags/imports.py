from django import template

from common.tables.forms import in_page_words

register = template.Library()
register.filter(in_page_words)
