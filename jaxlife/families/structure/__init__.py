"""What can be learnt of a family by evaluating it: units, powers, confounding and starts."""
