//! The edge store, and one reader and one writer per format.
