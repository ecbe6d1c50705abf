"""The geometry of several amplitudes that follow from the same masses and parallax."""
