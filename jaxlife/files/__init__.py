"""Reads lifetimes from CSV files, pasted lists and workbooks."""
