"""The report: its charts, the page and the workbook."""
