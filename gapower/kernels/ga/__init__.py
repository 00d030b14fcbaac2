"""The genetic algorithm of Zhang et al. (2014). Equation numbers are the paper's."""
