"""A person moves an object aside, and an arm that foresees it from EEG brings it back."""
