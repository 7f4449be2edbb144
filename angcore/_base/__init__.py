"""What every part uses: input checks, limits, warnings, printing and compilation."""
