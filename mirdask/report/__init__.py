"""Results for people: terminal tables, CSV and JSON, plots and the HTML page.

Conventions: everything here returns text or bytes and prints nothing. A name, tag or label is
always escaped for the place where it is shown.
"""
