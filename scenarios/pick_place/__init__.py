"""Goal selection by motor imagery (Ramirez-Moreno and Gutiérrez)."""
