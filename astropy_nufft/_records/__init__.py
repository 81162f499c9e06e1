"""What the interface shares with files and figures: plain data, and their units."""
