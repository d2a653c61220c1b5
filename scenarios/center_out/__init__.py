"""Self-paced center-out reaching, after Tanwani, Millán and Billard."""
