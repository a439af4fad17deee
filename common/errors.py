from common.messages import Message


class Refusal(Exception):  # noqa: N818
    """Input or a request that cannot be accepted. Its message names the cause and the remedy.

    It takes a code from a `messages.toml`, and that message's parameters. Commands, pages and the
    API each catch it and show it in their own words.
    """

    def __init__(self, code: str, /, **params: object) -> None:
        super().__init__(code)
        self.message = Message(code, **params)

    def __str__(self) -> str:
        return self.message.for_command()


def first_line(error: Exception) -> str:
    """The gist of an error. DuckDB's errors go on for lines, with the query and advice."""
    return str(error).partition("\n")[0] or type(error).__name__
