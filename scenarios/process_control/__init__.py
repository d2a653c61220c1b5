"""Process control: the user steers the AX-18A step by step (Ramirez-Moreno and Gutiérrez)."""
