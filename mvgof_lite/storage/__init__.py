"""Writing a folder's files all at once or not at all, and keeping fuller results aside."""
