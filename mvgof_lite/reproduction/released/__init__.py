"""The cell-by-cell verdicts that copies of the first release's notebooks call.

They write format 1. No current notebook uses them.
"""
