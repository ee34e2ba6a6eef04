"""Controls, tables and headline figures that every page uses."""
