"""Tables, file writers and plots. Everything here works on plain arrays."""
