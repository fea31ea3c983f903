"""The point-process NARL model of Citi, Valenza and Barbieri, and its Lyapunov spectrum.

With the differences d[n] = RR[n] - RR[n-1] and the orthonormal Laguerre functions phi_j:

    l_j  = sum over m >= 0 of phi_j(m) d[n-m]
    mu   = RR[n] + g0 + sum g1_i l_i + sum g2_ij l_i l_j + sum g3_ijk l_i l_j l_k
    f(t) = sqrt(theta / (2 pi t^3)) exp(-theta (t - mu)^2 / (2 mu^2 t)), the density of RR[n+1]

The Jacobian is the M x M companion matrix of the map on differences, whose first row is dmu/dd[n-m]. M = 4 cuts off
the tails of the higher Laguerre functions. A larger M is more complete, but pushes the exponents toward zero.
docs/reference/methods.md lists the departures from the paper.
"""
