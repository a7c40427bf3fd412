//! Production models on untidy data and collapsed stocks, and what must not change their results.
