"""Arms, pulls and intervals, which the sampling families share, and their baseline."""
