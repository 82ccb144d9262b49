"""Steps that train something, and the plans that settings and presets make of them."""
