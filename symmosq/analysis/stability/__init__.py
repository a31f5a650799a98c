"""Does an equilibrium attract?"""
