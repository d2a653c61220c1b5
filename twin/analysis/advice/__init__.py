"""`twin advise`: from a person's recordings to the settings to use, and what to expect."""
