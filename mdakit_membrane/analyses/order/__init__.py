"""Order parameters of the chains: S_CD of atoms, and P2 of beads."""
