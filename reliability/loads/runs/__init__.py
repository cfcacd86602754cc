"""Load cases of counted cycles or of load histories, weighted over a year."""
