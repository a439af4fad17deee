from common.databases.workspace import open_workspace
from common.tables import value_formats

SPELLINGS = {
    "utc_time(text, 'dmy')": {
        "2025-01-05 00:00:00": [
            *(
                "20250105",
                "2025/1/5",
                "2025. 1. 5.",
                "2025년 1월 5일",
                "5/1/25",
                "05.01.2025",
                "45662",
            ),
            *(
                "Jan 5, 2025",
                "5 January 2025",
                "05-Jan-25",
                "Sunday, January 5th, 2025",
                "5/1/2025 12:00 AM",
            ),
        ],
        "2025-01-05 18:00:00": [
            *(
                "2025-01-05 6:00 PM",
                "5/1/2025 06:00:00 pm",
                "Sun, 05 Jan 2025 18:00:00 GMT",
                "45662.75",
            ),
            *(
                "20250105T180000Z",
                "20250105180000",
                "2025-01-05t18:00:00,000z",
                "Jan 6, 2025, 3:00 AM GMT+09:00",
            ),
            *(
                "1736100000",
                "1736100000.0",
                "1736100000000",
                "1736100000000000",
                "1736100000000000000",
            ),
        ],
        "2025-01-05 09:30:00": [
            "05/Jan/2025:18:30:00 +0900",
            "[05/Jan/2025:09:30:00 +0000]",
            "2025-01-05 18:30:00 +0900 KST",
            "2025-01-05 09:30:00.000000000 +0000 UTC m=+0.000012",
            "2025-01-05T18:30:00+09:00[Asia/Seoul]",
            "Sun Jan 05 09:30:00 UTC 2025",
            "Sun Jan 05 2025 18:30:00 GMT+0900 (Korean Standard Time)",
            "2025. 1. 5. 오전 9:30:00",
            "2025年1月5日 9時30分",
            "2025-01-05 18:30 JST",
        ],
        "2025-01-31 23:59:59.999999": ["2025-01-31T23:59:59.9999999Z", "1738367999.9999999"],
        None: [
            "2025-01-05 13:00 PM",
            "2025-01-05 10:00 EST",
            "31/02/2025",
            "Jan 2025",
            "0",
            "12:00",
            "infinity",
            "2025",
        ],
    },
    "plain_month(text, 'dmy')": {
        "2025-01-01": [
            "2025-01",
            "2025/1",
            "202501",
            "01/2025",
            "Jan 2025",
            "Jan-25",
            "January 2025",
            "45658",
        ],
        None: ["2025-13", "2025-01-02", "Jan"],
    },
    "whole_number(text, 'point')": {
        "1234567": [
            "1,234,567",
            "1 234 567",
            "1'234'567",
            "12,34,567",
            "1234567.00",
            "1\u202f234\u202f567",
        ],
        "5": ["5.000"],
        "1000": ["1e3", "1E+03"],
        None: ["1.5", "1,23", "-1", "١٢"],
    },
}


def test_spellings_of_times_months_and_numbers(db):
    with open_workspace() as workspace:
        value_formats.define_macros(workspace)
        for reading, values in SPELLINGS.items():
            expected = {text: value for value, texts in values.items() for text in texts}
            sql = f"SELECT text, {reading}::TEXT FROM unnest($texts) AS _ (text)"
            assert dict(workspace.run(sql, texts=list(expected))) == expected
