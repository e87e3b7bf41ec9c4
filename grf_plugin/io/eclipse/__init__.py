"""Eclipse's decks, grids and results."""
