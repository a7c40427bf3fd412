//! The search, on ridges and badly scaled problems.
