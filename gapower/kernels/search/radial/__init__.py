"""Local search on radial plans."""
