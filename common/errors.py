class Refusal(Exception):  # noqa: N818
    """Input that cannot be taken. The message names the cause and the remedy."""
