"""Files as people save them: encodings, tables, cells, dates, and atomic writes."""
