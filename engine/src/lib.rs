//! Queries and subscriptions over a store.
