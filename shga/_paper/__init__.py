"""SHGA as Johannsen, Goris, Jensen and Tjiputra describe it."""
