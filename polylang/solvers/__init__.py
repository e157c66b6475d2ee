"""What several methods call: exact algebra on a polynomial program, semidefinite programs, and derivatives."""
