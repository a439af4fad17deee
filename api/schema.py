from drf_spectacular.openapi import AutoSchema


class SummarySchema(AutoSchema):
    def get_summary(self) -> str:
        """The first sentence of a view's docstring. The API reference shows it beside the path."""
        return self.get_description().partition(". ")[0].removesuffix(".")
