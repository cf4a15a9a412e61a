"""Any input to one checked ``Signals`` value; windows and frequency grids."""
