"""Tables whose headings say what they hold, however they were saved."""
