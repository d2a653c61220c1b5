"""Handover: the person reaches left or right, and the arm brings the object on that side."""
