"""Writing rows as a CSV file or a workbook."""
