"""The audit: what the papers print, judged by computation on every run."""
