//! The verdict on a posterior sample.
