"""How each model's amplitudes follow from its masses and parallax, and their priors."""
