"""The time zones that an import may name. DuckDB converts the times, so they come from its list."""

from functools import cache

from common.databases.workspace import open_workspace

# DuckDB also knows these names, which are not in the IANA database. They are left out because many
# would be misread: to DuckDB, BST is Bangladesh's time, AST is Alaska's and IST is India's.
NONSTANDARD_NAMES = {
    *("ACT", "AET", "AGT", "ART", "AST", "BET", "BST", "CAT", "CNT", "CST", "CTT", "EAT", "ECT"),
    *("IET", "IST", "JST", "MIT", "NET", "NST", "PLT", "PNT", "PRT", "PST", "SST", "VST"),
    *("Canada/East-Saskatchewan", "US/Pacific-New"),
}


@cache
def time_zone_names() -> frozenset[str]:
    with open_workspace() as workspace:
        rows = workspace.run("SELECT name FROM pg_timezone_names() WHERE name NOT LIKE 'SystemV/%'")
        return frozenset(name for (name,) in rows) - NONSTANDARD_NAMES
