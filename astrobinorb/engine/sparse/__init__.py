"""The grid that refines itself, for a few velocities: their posterior has thousands of peaks."""
