//! Tests of the command as a user runs it. Those marked `ignore` need tools or cases from outside
//! the repository; `.ci/run` runs them.

mod bad_input;
mod bam;
mod batch;
mod bottomfish;
mod bottomfish_tables;
mod common;
mod cpue;
mod diagnostics;
mod file_forms;
mod formats;
mod options;
mod outside_tools;
mod own_models;
mod production;
mod projections;
mod slips;
mod starting_out;
mod tilefish;
