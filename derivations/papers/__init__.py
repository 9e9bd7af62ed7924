"""What the papers print, kept apart from the solvers so that a misprint can never reach one."""
