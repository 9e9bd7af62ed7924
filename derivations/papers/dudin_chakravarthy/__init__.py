"""Dudin and Chakravarthy (2003), the BMAP/SM/1/K queue with group services: claims as printed, and derivations."""
