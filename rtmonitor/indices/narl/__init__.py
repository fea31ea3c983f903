"""The point-process NARL model and its Lyapunov spectrum."""
