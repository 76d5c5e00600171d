"""Text files and tables, as editors and spreadsheets save them. Nothing here loads SymPy."""
