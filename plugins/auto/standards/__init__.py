"""What the service standards supply to the search: their presolve, their rows and their moves."""
