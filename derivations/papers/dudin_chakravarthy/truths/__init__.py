"""The values of the paper's quantities, each from its meaning in a Markov chain and not from a printed formula."""
