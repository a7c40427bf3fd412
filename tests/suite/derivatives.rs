//! Derivatives through branches, comparisons and infinite slopes.
