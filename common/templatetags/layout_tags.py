"""Tags for markup that many pages share. Every template has them."""

from django import template
from django.template.loader import render_to_string

register = template.Library()


@register.simple_block_tag
def table(
    content: str, *headings: str, numbers: int = 0, actions: bool = False, css: str = ""
) -> str:
    """A table with plain column headings, around the rows in the block. It scrolls if too wide.

    `numbers` is how many of the last headings stand over numbers, and so to the right.
    `actions` adds a column for buttons after them, whose heading only screen readers get.
    """
    first_number = len(headings) - numbers
    context = {
        "rows": content,
        "text_headings": headings[:first_number],
        "number_headings": headings[first_number:],
        "actions": actions,
        "css": css,
    }
    return render_to_string("parts/table.html", context)


@register.inclusion_tag("parts/pair.html")
def pair(label: object, value: object) -> dict[str, object]:
    """A label and its value, inside a <dl>."""
    return {"label": label, "value": value}


@register.inclusion_tag("parts/tile.html")
def tile(label: object, figure: object, unit: str = "") -> dict[str, object]:
    """A label and a large figure, inside a <dl class="tiles">."""
    return {"label": label, "figure": figure, "unit": unit}
