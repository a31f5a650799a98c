"""u_t = ∇·(D∇u − χ·u·∇v) + f(u), on a line or a rectangle."""
