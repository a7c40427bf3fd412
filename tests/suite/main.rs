//! Tests of the command as a user runs it. Those marked `ignore` need tools or cases from outside
//! the repository; `.ci/run` runs them.

mod bad_input;
mod bam;
mod batch;
mod bottomfish;
mod bottomfish_tables;
mod closed_fisheries;
mod common;
mod cpue;
mod cpue_untidy;
mod derivatives;
mod diagnostics;
mod file_forms;
mod formats;
mod implausible_data;
mod invariance;
mod long_run;
mod model_api;
mod options;
mod outside_tools;
mod own_models;
mod production;
mod production_untidy;
mod projections;
mod r_packages;
mod random_effects;
mod random_effects_tmb;
mod ranges;
mod reading;
mod result_files;
mod sampling;
mod search;
mod slips;
mod starting_out;
mod study;
mod tilefish;
