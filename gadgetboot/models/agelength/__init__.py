"""The age-length model: one compiled engine, with its adjoint, that runs any description."""
