"""What users give and get: an instance, a result, and the check of one against the other."""
