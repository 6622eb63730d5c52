"""Running the notebooks headlessly, and the report on their results."""
