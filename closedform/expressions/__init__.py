"""From text and Python values to exact SymPy expressions, and from those to digits. Knows nothing of queues."""
