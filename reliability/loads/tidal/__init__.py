"""The loads of a tidal rotor, from its site."""
