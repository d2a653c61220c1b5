"""Motion capture over the Lab Streaming Layer."""
