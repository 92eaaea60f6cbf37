"""From a compound's peaks to ranked formulas and their trees. Internal."""
