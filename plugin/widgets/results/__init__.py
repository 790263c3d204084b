"""A result: its count, its table and its edits."""
