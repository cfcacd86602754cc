"""A whole blade: its lay-up, its sections, and the weakest of its many patches."""
