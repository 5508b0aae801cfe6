"""What a family is made of: parameters, tails in log time, and the functions that follow."""
