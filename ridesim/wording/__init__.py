"""Every sentence and table of text about a study, for the terminal, the page and the workbook."""
