"""Results for people and other programs: terminal, CSV, plots and HTML."""
