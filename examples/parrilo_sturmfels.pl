# The running example of Parrilo and Sturmfels, Minimizing polynomial functions (2003).
minimize x^4 + y^4 + z^4 - 4x*y*z + x + y + z
