"""Reading, importing and generating scenarios."""
