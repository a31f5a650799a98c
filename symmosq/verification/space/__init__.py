"""The solvers in space, held against closed forms and exact solutions."""
