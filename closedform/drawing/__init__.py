"""Pictures, for both engines. Nothing here solves a queue, and Matplotlib is loaded only when something is drawn."""
