"""Tables: from text to cells, and from cells to labels, weights and times."""
