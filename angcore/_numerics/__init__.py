"""What makes the three steps fast and safe. A reader of the method may skip it."""
