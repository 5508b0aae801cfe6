"""New data sets like an observed one, for bootstraps and predictive checks."""
