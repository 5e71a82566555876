"""What users are told of a finished model."""
