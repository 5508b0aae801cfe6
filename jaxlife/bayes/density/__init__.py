"""The posterior density of one data set, with its coordinates and default priors."""
