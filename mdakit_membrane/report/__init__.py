"""What the commands do: run all analyses that suit a system, and write their outcome."""
