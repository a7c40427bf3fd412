//! An index that is summed over a grid of areas.

use super::survey::*;
use crate::common::*;

const GRID: &str = "grid.file=grid.csv";

#[test]
fn a_grid_of_the_events_gives_their_index_times_its_area() {
    let folder = Fishery { has_patterns: true, ..Fishery::default() }.folder();
    let cell = |(k, line): (usize, &str)| {
        format!("{},{}\n", line.split_once(',').unwrap().1, if k == 0 { "area" } else { "2.5" })
    };
    folder.write("grid.csv", String::from_iter(folder.read("tows.csv").lines().enumerate().map(cell)));
    let changes =
        ["formula=year * zone + s(depth) + te(x, y, k = 3) + cut(month, 3) + factor(x > 5)", "bootstrap=20"];
    let (index, plain) = (fitted(&folder, "index", &changes), folder.table("index"));
    let summed = fitted(&folder, "index", &[changes[0], changes[1], GRID]);
    all_near("index", &summed, &Vec::from_iter(index.iter().map(|rate| rate * 2400.0)), 1e-9);
    for column in ["cv", "cv_ml", "cv_sandwich", "cv_bootstrap"] {
        all_near(column, &folder.table("index").column(column), &plain.column(column), 1e-6);
    }
    let cells = folder.table("predictions").with("year", 2003);
    relatively("cells", 2.5 * cells.column("rate").iter().sum::<f64>(), summed[2], 1e-9);
}

#[test]
fn a_grid_may_differ_by_year_and_give_random_effects() {
    let folder = Fishery { sds: [0.0, 0.5, 0.0], ..Fishery::default() }.folder();
    let index = |grid: &str| {
        folder.write("grid.csv", grid);
        fitted(&folder, "index", &[GRID, "formula=year + depth + (1 | vessel)", "model=tweedie"])
    };
    let (shallow, deep) = (index("depth,area\n100,1\n"), index("depth,area\n200,3\n"));
    let yearly =
        (2000..=2006).map(|year| format!("{year},{}\n", if year == 2002 { "200,3" } else { "100,1" }));
    let expected = [&shallow[..1], &deep[1..2], &shallow[2..]].concat();
    all_near("yearly", &index(&format!("year,depth,area\n{}", String::from_iter(yearly))), &expected, 1e-9);
    let effect = folder.table("random_effects").with("name", "vesselV7").only("estimate");
    let expected = Vec::from_iter(shallow.iter().map(|rate| rate * (effect.exp() + 1.0)));
    all_near("vessels", &index("depth,vessel,area\n100,V7,1\n100,new,1\n"), &expected, 1e-9);
}

#[test]
fn a_grid_that_does_not_suit_the_model_is_refused() {
    let folder = Fishery::default().folder();
    let refused = [
        ("depth,area\n100,1\n", "the grid has no column `zone`"),
        ("depth,zone,area\n100,Z1,1\n100,Z9,1\n", "grid.csv:3: no event has the level `Z9` of `zone`"),
        ("depth,zone,area\n100,Z1,1\n,Z1,1\n", "grid.csv:3: in the column `depth`, the value is missing"),
        ("depth,zone,area\n0,Z1,1\n", "grid.csv:2: `log(depth)` is not a finite number"),
        ("depth,zone,area\n100,Z1,-1\n", "-1 must be 0 or more"),
        ("depth,zone,area\n100,Z1,0\n", "a cell whose area is above 0"),
        ("year,depth,zone,area\n2001,100,Z1,1\n", "no cells in 2002-2006"),
    ];
    for (grid, cause) in refused {
        folder.write("grid.csv", grid);
        folder.try_step("check", &[GRID, "formula=year + zone + ns(log(depth), 2)"]).exits(2).says(cause);
    }
    folder.try_step("check", &[GRID, "grid.area=depth"]).exits(2).says("cannot also be the size");
    folder
        .try_step("check", &[GRID, "index=observed_events"])
        .exits(2)
        .says("`grid` is for `index: standard`");
}
