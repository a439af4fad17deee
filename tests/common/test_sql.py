import pytest

from common.databases.sql import Sql
from common.databases.workspace import open_workspace


def test_parts_keep_their_own_parameters_even_under_one_name():
    parts = [Sql("SELECT $text AS text", text=text) for text in ("$text", "'); DROP TABLE x; --")]
    with open_workspace() as workspace:
        rows = workspace.run("FROM ($parts) ORDER BY text", parts=Sql.join(" UNION ALL ", parts))
    assert rows == [("$text",), ("'); DROP TABLE x; --",)]


def test_a_part_cannot_be_put_in_an_f_string():
    with pytest.raises(TypeError, match="lose the parameters"):
        f"{Sql('$value', value=1)}"
