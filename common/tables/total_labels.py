"""The words with which reports label a row or a column that adds up the others."""

import re

WORDS = (
    "grand totals?|sub-?totals?|totals?|sum|all|overall|gesamt|gesamtergebnis|summe|totale|totaal"
    "|total général|итого|всего|합계|총계|소계|총합계|전체|合計|総計|小計|总计|合计"
)
# Like "Total", "Shop Total", "Total for Shop" or "Grand Totals (2 records)". Python and DuckDB both
# read this pattern. One of its two groups holds what the label is a total of, if it names anything.
TOTAL_LABEL = rf"(?i)(?:(?:{WORDS})(?: for| of)?(?: ([^(:]+?))?|(.+?) (?:{WORDS})):?(?: ?\(.*\))?:?"


def subject_of_total(cell: str) -> str | None:
    """None unless the cell is such a label. "Total" gives "", and "Shop Total" gives "Shop"."""
    match = re.fullmatch(TOTAL_LABEL, cell)
    return (match[1] or match[2] or "") if match else None
