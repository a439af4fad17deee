class Refusal(Exception):  # noqa: N818
    """Input that cannot be taken. The message names the cause and the remedy."""


def first_line(error: Exception) -> str:
    """DuckDB goes on with its query and its advice."""
    return str(error).partition("\n")[0] or type(error).__name__
