"""Spreadsheets of turning counts, signal timing and lanes, as people keep them."""
