"""The ways in and out: command line, bench files, captures and reports."""
