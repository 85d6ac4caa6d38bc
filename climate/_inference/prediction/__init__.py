"""What is Y? The estimators, and their skill on models that they have not seen."""
