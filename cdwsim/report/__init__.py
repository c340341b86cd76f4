"""checks.csv and report.html."""
