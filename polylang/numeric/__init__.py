"""The numerical kernel: intervals, derivatives, Newton's method with proof, and the calls to floating-point solvers."""
