"""Which of some nested models the data call for: `nested` has the one test."""
