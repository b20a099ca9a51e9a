"""What every stage may use, and what knows nothing of hypergraphs: ragged arrays, grouping, and diagnostics."""
