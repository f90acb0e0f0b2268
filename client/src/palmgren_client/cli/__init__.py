"""`palmgren-upload`, and the parts of it that `palmgren assess` shares."""
