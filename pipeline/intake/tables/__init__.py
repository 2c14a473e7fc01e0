"""Any file as tables of text cells: CSV, xlsx, xls and ods."""
