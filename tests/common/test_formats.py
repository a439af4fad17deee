import pytest

from common.downloads.csv_export import as_csv, csv_response
from common.formats import compact


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (2_500, "2,500"),
        (500_000, "500K"),
        (5_000_000, "5M"),
        (1_250_000, "1.25M"),
        (1_234_567, "1,234,567"),
        (10**9, "1B"),
    ],
)
def test_a_short_figure_is_still_exact(value, text):
    assert compact(value) == text


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1"])
def test_text_is_never_a_formula(text):
    assert as_csv([[text]]) == f"'{text}\r\n"


def test_a_negative_number_stays_a_number():
    assert as_csv([[-5, "a-b"]]) == "-5,a-b\r\n"


def test_a_download_tells_excel_its_encoding():
    assert csv_response([["상점"]], "a.csv").content == b"\xef\xbb\xbf" + "상점\r\n".encode()
