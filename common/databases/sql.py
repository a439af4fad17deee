"""SQL for DuckDB, kept together with its parameters."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NoReturn


@dataclass(frozen=True, eq=False)
class _Parameter:
    value: object


class Sql:
    """A query or a part of one. Each `$name` in the text stands for the argument of that name.

    An argument that is itself `Sql` becomes part of the query, and brings its parameters along.
    Any other is sent as a parameter, so text that a user wrote can never be run:

        opens = Sql("FROM events WHERE event = $name", name="open")
        workspace.value(Sql("SELECT count(*) FROM ($opens)", opens=opens))
    """

    def __init__(self, text: str, /, **arguments: object) -> None:
        replacements = {
            f"${name}": value._parts if isinstance(value, Sql) else [_Parameter(value)]
            for name, value in arguments.items()
        }
        self._parts: list[str | _Parameter] = []
        for piece in re.split(r"(\$\w+)", text):
            self._parts += replacements.get(piece, [piece])

    def __format__(self, format_spec: str) -> NoReturn:
        raise TypeError("An f-string would lose the parameters. Use Sql('... $part', part=part).")

    @classmethod
    def value(cls, value: object) -> "Sql":
        return cls("$value", value=value)

    @classmethod
    def join(cls, separator: str, pieces: Iterable["Sql"]) -> "Sql":
        joined = cls("")
        for number, piece in enumerate(pieces):
            if number:
                joined._parts.append(separator)
            joined._parts += piece._parts
        return joined

    def compile(self) -> tuple[str, dict[str, object]]:
        """The text and the parameters, as DuckDB's `execute` takes them."""
        names: dict[_Parameter, str] = {}
        text = []
        for part in self._parts:
            if isinstance(part, _Parameter):
                name = names.setdefault(part, f"p{len(names)}")
                text.append(f"${name}")
            else:
                text.append(part)
        return "".join(text), {name: parameter.value for parameter, name in names.items()}
