//! The figures of what each term does: steps, influence and fitted curves.

use crate::engine::mean;
use crate::models::cpue::terms::extremes;
use crate::results::{Colour, Figure, Layer, Page, Panel, Point, Row, Saved, Shape, Table, Tone};

/// A wider interval on the scale of the predictor belongs to a coefficient that is not finite.
const WIDEST: f64 = 100.0;

/// The rows of each term of each part, under a title.
fn by_term(table: &Table) -> Vec<(String, Vec<Row<'_>>)> {
    let rows = Vec::from_iter(table.iter());
    let title = |row: &Row| format!("{}: {}", row.text("part"), row.text("term"));
    rows.chunk_by(|a, b| title(a) == title(b)).map(|own| (title(&own[0]), own.to_vec())).collect()
}

fn steps(table: &Table) -> Figure {
    let steps = table.distinct("step");
    let line = |step: &str| -> Vec<Point> {
        let average = mean(&Vec::from_iter(table.with("step", step).map(|row| row.number("index"))));
        let points = table.with("step", step).map(|row| (row.number("year"), row.number("index") / average));
        points.filter(|point| point.1.is_finite()).collect()
    };
    let top = steps.iter().flat_map(|step| line(step)).fold(0.0, |top, point| point.1.max(top));
    let panel = |k: usize| {
        let term = table.with("step", steps[k]).next().map_or("", |row| row.text("term"));
        let earlier = (0..k).map(|j| match j + 1 == k {
            true => Layer::line(line(steps[j]), Colour::VERMILION).broken().label("The step before"),
            false => Layer::line(line(steps[j]), Colour::GREY).opacity(0.5).label("Earlier steps"),
        });
        let layers = earlier.chain([Layer::line(line(steps[k]), Colour::BLUE).label("With this term")]);
        let title = format!("{}{term}", if k > 0 { "+ " } else { "" });
        Panel { y_range: Some([0.0, 1.05 * top]), ..Panel::new(title, "Year", "Relative CPUE", layers) }
    };
    Figure::grid((0..steps.len()).map(panel), 2)
}

fn influence(table: &Table) -> Figure {
    // One scale for all, so that a term that does little looks it.
    let values = table.iter().map(|row| row.number("influence")).filter(|&value| value < 1e100);
    let [low, high] = extremes(values.chain([1.0]));
    let margin = 0.01 + 0.05 * (high - low);
    let panel = |(title, rows): (String, Vec<Row>)| {
        let points = || rows.iter().map(|row| (row.number("year"), row.number("influence")));
        let level = Layer::new(Shape::Level(1.0), Colour::BLACK);
        let label = format!("Influence ({:.1}% overall)", 100.0 * rows[0].number("overall"));
        let layers = [level, Layer::line(points(), Colour::BLUE), Layer::dots(points(), 2.5, Colour::BLUE)];
        Panel { y_range: Some([low - margin, high + margin]), ..Panel::new(title, "Year", label, layers) }
    };
    Figure::grid(by_term(table).into_iter().map(panel), 2)
}

fn factor(title: &str, rows: &[Row]) -> Panel {
    let mut layers = vec![Layer::new(Shape::Upright(0.0), Colour::BLACK)];
    for (row, y) in rows.iter().zip((0..).map(f64::from)) {
        layers.push(Layer::line(["lower", "upper"].map(|end| (row.number(end), y)), Colour::GREY));
        layers.push(Layer::dots([(row.number("effect"), y)], 3.0, Colour::BLUE));
    }
    let categories = rows.iter().map(|row| row.text("level").into()).collect();
    Panel { categories, ..Panel::new(title, "Effect", "", layers) }
}

fn lines(title: &str, rows: &[Row]) -> Panel {
    let mut layers = vec![Layer::new(Shape::Level(0.0), Colour::BLACK)];
    for (k, own) in rows.chunk_by(|a, b| a.text("level") == b.text("level")).enumerate() {
        let line = Layer::nth(
            k,
            Shape::Line(own.iter().map(|row| (row.number("x"), row.number("effect"))).collect()),
        );
        layers.push(Layer::band(
            own.iter().map(|row| ["x", "lower", "upper"].map(|name| row.number(name))),
            line.colour,
        ));
        layers.push(line.label(own[0].text("level")));
    }
    Panel { own_legend: true, ..Panel::new(title, rows[0].text("x_name"), "Effect", layers).floating() }
}

/// A value at each point of a surface, in five classes of equal width, from blue to red.
fn map(title: String, rows: &[Row], value: fn(&Row) -> f64) -> Panel {
    let colours = [Colour::BLUE, Colour::SKY, Colour::YELLOW, Colour::ORANGE, Colour::VERMILION];
    let [low, high] = extremes(rows.iter().map(value));
    let width = (high - low) / colours.len() as f64;
    let class = |(k, colour): (usize, Colour)| {
        let own =
            rows.iter().filter(|row| (((value(row) - low) / width) as usize).min(colours.len() - 1) == k);
        let dots = Layer::dots(own.map(|row| (row.number("x"), row.number("y"))), 4.0, colour);
        dots.label(format!("{:.2}", low + (k as f64 + 0.5) * width))
    };
    let layers = colours.into_iter().enumerate().map(class);
    Panel {
        own_legend: true,
        ..Panel::new(title, rows[0].text("x_name"), rows[0].text("y_name"), layers).floating()
    }
}

fn curves(table: &Table) -> Figure {
    let (mut panels, mut maps) = (Vec::new(), Vec::new());
    for (title, mut rows) in by_term(table) {
        rows.retain(|row| row.number("upper") - row.number("lower") < WIDEST);
        match rows.first().map(|row| ["x_name", "y_name"].map(|name| row.text(name))) {
            None => {}
            Some(["", _]) => panels.extend(rows.chunks(15).map(|own| factor(&title, own))),
            Some([_, ""]) => panels.push(lines(&title, &rows)),
            Some(_) => {
                for own in rows.chunk_by(|a, b| a.text("level") == b.text("level")).take(12) {
                    let title = format!("{title} {}", own[0].text("level")).trim_end().to_string();
                    maps.push(map(title.clone(), own, |row| row.number("effect")));
                    maps.push(map(format!("± for {title}"), own, |row| {
                        row.number("upper") - row.number("effect")
                    }));
                }
            }
        }
    }
    Figure::grid(maps.into_iter().chain(panels), 2)
}

pub(super) fn add(page: &mut Page, results: &Saved) {
    page.section("What each term does");
    page.text(Tone::Plain, results.text("cpue", "steps_note"));
    if let Some(table) = results.table("steps").filter(|table| table.distinct("step").len() > 1) {
        page.figure(
            "steps",
            "The index as each term is added and the model is fitted again, over its own mean.",
            steps(table),
        );
    }
    if let Some(table) = results.table("influence") {
        let caption = "The influence of each term. Above 1, that year's events flatter the nominal rate, and standardizing \
            lowers it. For presence it is a ratio of odds.";
        page.figure("influence", caption, influence(table));
    }
    if let Some(table) = results.table("curves") {
        let caption = "Each term's effect on the linear predictor, with its 95% interval. A curve is centred on its mean \
            over the events, and a factor on its commonest level.";
        page.figure("curves", caption, curves(table));
    }
}
