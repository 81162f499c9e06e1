"""Views of one fit: every table, curve and warning that users get from it."""
