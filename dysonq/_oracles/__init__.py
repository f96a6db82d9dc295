"""U_A, U_b and U_x from the forms that a problem comes in."""
