"""Running a life test again, with its units watched as they were."""
