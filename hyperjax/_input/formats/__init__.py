"""One file for each format, which turns its bytes into records."""
