"""How the virtual subject's EEG answers to what they see and do: one module a response."""
