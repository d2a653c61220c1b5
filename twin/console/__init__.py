"""The operator's and the participant's pages, served by the run itself."""
