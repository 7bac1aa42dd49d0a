//! Update queries.
