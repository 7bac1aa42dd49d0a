//! Query linked, cyclic, changing data in the Δ language, incrementally.
