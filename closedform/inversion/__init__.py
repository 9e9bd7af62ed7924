"""From Laplace transforms and generating functions back to formulas."""
