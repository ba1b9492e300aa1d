"""The ways to compute a group: Markov chains and nested integrals, and the choice between them."""
