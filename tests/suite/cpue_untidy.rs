//! CPUE standardization of untidy logbooks, and what must not change its index.
