"""Monte Carlo input sets: each model's inputs by name, and the draws that [montecarlo] asks for."""
