"""The exact engine for Markov chains on levels and phases: a boundary, a repeating tail and a tagged customer."""
