"""Charts, maps and the HTML page."""
