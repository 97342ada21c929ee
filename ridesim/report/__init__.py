"""The report: its words, its charts, the page and the workbook."""
