//! Rules to running dataflows.
