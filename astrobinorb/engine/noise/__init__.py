"""What a fit adds to the stated errors. The sizes are nonlinear parameters, like the period."""
