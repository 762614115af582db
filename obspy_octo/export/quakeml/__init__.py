"""QuakeML 1.2 straight from the tables, in the very form that ObsPy gives it."""
