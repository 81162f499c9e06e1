"""From what users pass to plain arrays. Units and `Time` end here."""
