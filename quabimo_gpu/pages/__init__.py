"""The report: one HTML file. Its template, style and scripts are in `assets/`."""
