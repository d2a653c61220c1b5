"""Live EEG and markers over the Lab Streaming Layer. pylsl is imported only when it is needed."""
