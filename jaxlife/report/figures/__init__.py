"""The functions of `jl.plot`. Matplotlib and ArviZ load when something is first drawn."""
