"""The fits, on plain arrays with no units."""
