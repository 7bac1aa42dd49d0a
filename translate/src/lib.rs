//! Checked queries to rules.
