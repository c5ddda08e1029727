"""What every kind of fit answers, and how."""
