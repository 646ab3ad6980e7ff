"""LQR: style feedback weighed against the balance feedback of a three-link model (da Silva, Abe and Popović, 2008)."""
