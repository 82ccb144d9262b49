"""The toolkit of the papers: distributions, parameters, graphs, kernels, loop and trainer."""
