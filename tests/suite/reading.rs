//! No row or cell of a table, and no value of a model file, is dropped or retyped in silence.
