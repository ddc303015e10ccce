"""The use that a reading made of each cell, for showing the user their own sheets."""
