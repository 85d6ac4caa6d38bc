"""What a variable's dimensions, positions, units and missing values are."""
