"""Reading a chart as the browser has drawn it."""

RED, BLUE, BAR_BLUE = "rgb(217, 45, 32)", "rgb(36, 80, 216)", "rgb(91, 130, 238)"


def drawn(page, selector, paint):
    """The colours of a chart's shapes as the browser paints them, from left to right."""
    page.locator(selector).first.wait_for(state="attached")
    return page.locator(selector).evaluate_all(
        """(shapes, paint) => shapes
            .filter((shape) => shape.getBoundingClientRect().width)
            .sort((a, b) => a.getBoundingClientRect().x - b.getBoundingClientRect().x)
            .map((shape) => getComputedStyle(shape)[paint])""",
        paint,
    )


def hover(page, shape):
    shape.scroll_into_view_if_needed()
    shape.hover(force=True)
    return page.locator(".hovertext")
