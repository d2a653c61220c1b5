"""The Kinova Gen3 through its Kortex interface."""
