"""AMPL's solver interface, which Pyomo and JuMP speak too: `.nl` files in, `.sol` files out."""
