"""Frame clustering by a Dirichlet process mixture, with learnt feature transforms."""
