"""The bending modulus, from the Helfrich spectrum of the undulations."""
