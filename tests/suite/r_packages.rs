//! What FishGraph, bamExtras and R2admb read from the files of a fit.

use crate::common::*;
use crate::outside_tools::script;

#[test]
#[ignore = "needs R, with jsonlite"]
fn r_packages_find_what_they_read() {
    let proxy =
        ["benchmarks={limit: {spr: 0.45}, spr: [0.45]}", "indices.survey.random_walk={variance: 0.01}"];
    let random = ["recruitment.deviations={years: [2010, 2020], sigma: 0.5, random: true}"];
    let simulated = [&[][..], &proxy, &random].map(|changes| (Folder::simulated(), changes, "survey"));
    for (folder, changes, index) in simulated.into_iter().chain([(Folder::tilefish(), &[][..], "longline")]) {
        folder.step("fit", changes);
        script(&folder, "Rscript", "read_as_packages.R", &["results", index]);
    }
}
