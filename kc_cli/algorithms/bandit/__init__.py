"""The arms, pulls and confidence intervals that the sampling algorithms share."""
