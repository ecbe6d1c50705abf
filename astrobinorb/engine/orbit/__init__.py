"""The Keplerian orbit as a hybrid problem. Days, arcsec, km/s, radians and solar masses."""
