"""Load models: from a site and a rotor, aeroelastic runs or equivalent loads to stress cycles."""
