//! Figures as data: panels of lines, points, bands and bars. `report` turns them into SVG.

mod standard;

pub(crate) use standard::{kobe, overlay, with_end_points};

pub(crate) type Point = (f64, f64);

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Colour(pub u8, pub u8, pub u8);

/// Okabe and Ito's colours, which stay apart under colour blindness.
impl Colour {
    pub(crate) const BLUE: Colour = Colour(0, 114, 178);
    pub(crate) const VERMILION: Colour = Colour(213, 94, 0);
    pub(crate) const GREEN: Colour = Colour(0, 158, 115);
    pub(crate) const ORANGE: Colour = Colour(230, 159, 0);
    pub(crate) const PURPLE: Colour = Colour(204, 121, 167);
    pub(crate) const SKY: Colour = Colour(86, 180, 233);
    pub(crate) const YELLOW: Colour = Colour(215, 200, 40);
    pub(crate) const GREY: Colour = Colour(130, 130, 130);
    pub(crate) const BLACK: Colour = Colour(25, 25, 25);
    const SERIES: [Colour; 8] = [
        Self::BLUE,
        Self::VERMILION,
        Self::GREEN,
        Self::ORANGE,
        Self::PURPLE,
        Self::SKY,
        Self::YELLOW,
        Self::GREY,
    ];
}

#[derive(Clone)]
pub(crate) enum Shape {
    Line(Vec<Point>),
    /// Each with its radius.
    Dots(Vec<(Point, f64)>),
    /// x, low and high.
    Band(Vec<[f64; 3]>),
    /// x, low and high, as upright lines.
    Whiskers(Vec<[f64; 3]>),
    /// Opposite corners. An infinite side reaches the edge of the panel.
    Boxes(Vec<[Point; 2]>),
    /// A line across the panel at this y.
    Level(f64),
    /// A line up the panel at this x.
    Upright(f64),
}

#[derive(Clone)]
pub(crate) struct Layer {
    pub shape: Shape,
    pub colour: Colour,
    pub opacity: f64,
    /// For a line, dashed; for dots, open.
    pub broken: bool,
    pub label: String,
}

impl Layer {
    pub(crate) fn new(shape: Shape, colour: Colour) -> Layer {
        let opacity = if matches!(shape, Shape::Band(_)) { 0.22 } else { 1.0 };
        let broken = matches!(shape, Shape::Level(_) | Shape::Upright(_));
        Layer { shape, colour, opacity, broken, label: String::new() }
    }

    pub(crate) fn line(points: impl IntoIterator<Item = Point>, colour: Colour) -> Layer {
        Layer::new(Shape::Line(points.into_iter().collect()), colour)
    }

    pub(crate) fn dots(points: impl IntoIterator<Item = Point>, radius: f64, colour: Colour) -> Layer {
        Layer::new(Shape::Dots(points.into_iter().map(|point| (point, radius)).collect()), colour)
    }

    pub(crate) fn band(points: impl IntoIterator<Item = [f64; 3]>, colour: Colour) -> Layer {
        Layer::new(Shape::Band(points.into_iter().collect()), colour)
    }

    pub(crate) fn whiskers(points: impl IntoIterator<Item = [f64; 3]>) -> Layer {
        Layer::new(Shape::Whiskers(points.into_iter().collect()), Colour::GREY)
    }

    /// Bars from zero, of this width.
    pub(crate) fn bars(points: impl IntoIterator<Item = Point>, width: f64, colour: Colour) -> Layer {
        Layer::new(
            Shape::Boxes(
                points.into_iter().map(|(x, y)| [(x - 0.5 * width, 0.0), (x + 0.5 * width, y)]).collect(),
            ),
            colour,
        )
    }

    /// The share of a sample in each of 30 bins. The outer 1% on each side is left off.
    pub(crate) fn histogram(sample: &crate::engine::Sorted, colour: Colour) -> Layer {
        let (low, high, mut shares) = (sample.quantile(0.01), sample.quantile(0.99), [0.0; 30]);
        let width = if high > low { (high - low) / 30.0 } else { 0.01 * low.abs().max(1.0) };
        for x in sample.values().iter().filter(|x| (low..=high).contains(x)) {
            shares[(((x - low) / width) as usize).min(29)] += 1.0 / sample.values().len() as f64;
        }
        Layer::bars((0..30).map(|bin| (low + (bin as f64 + 0.5) * width, shares[bin])), 0.92 * width, colour)
    }

    /// The k-th of several series: when the colours run out, they come again dashed or paler.
    pub(crate) fn nth(k: usize, shape: Shape) -> Layer {
        let (round, is_line) = (k / Colour::SERIES.len(), matches!(shape, Shape::Line(_)));
        let layer = Layer::new(shape, Colour::SERIES[k % Colour::SERIES.len()]);
        let paler = if is_line { round / 2 } else { round };
        Layer { broken: is_line && round % 2 == 1, opacity: 0.5f64.powi(paler.min(2) as i32), ..layer }
    }

    pub(crate) fn label(self, label: impl Into<String>) -> Layer {
        Layer { label: label.into(), ..self }
    }

    pub(crate) fn opacity(self, opacity: f64) -> Layer {
        Layer { opacity, ..self }
    }

    pub(crate) fn broken(self) -> Layer {
        Layer { broken: true, ..self }
    }

    pub(crate) fn solid(self) -> Layer {
        Layer { broken: false, ..self }
    }

    /// The points that the axes must hold. NaN stands for a coordinate that does not matter.
    pub(crate) fn extent(&self) -> Vec<Point> {
        match &self.shape {
            Shape::Line(points) => points.clone(),
            Shape::Dots(dots) => dots.iter().map(|&(point, _)| point).collect(),
            Shape::Band(spans) | Shape::Whiskers(spans) => {
                spans.iter().flat_map(|&[x, low, high]| [(x, low), (x, high)]).collect()
            }
            Shape::Boxes(boxes) => boxes.as_flattened().to_vec(),
            Shape::Level(y) => vec![(f64::NAN, *y)],
            Shape::Upright(x) => vec![(*x, f64::NAN)],
        }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Panel {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub layers: Vec<Layer>,
    /// In place of the range of the data. What lies outside is drawn at the edge.
    pub x_range: Option<[f64; 2]>,
    pub y_range: Option<[f64; 2]>,
    /// Lets the y axis leave out zero.
    pub floats: bool,
    /// Names for y = 0, 1, 2 and so on, in place of numbers.
    pub categories: Vec<String>,
    /// Its legend goes inside it, and not above the figure.
    pub own_legend: bool,
}

impl Panel {
    pub(crate) fn new(
        title: impl Into<String>,
        x_label: &str,
        y_label: impl Into<String>,
        layers: impl IntoIterator<Item = Layer>,
    ) -> Panel {
        Panel {
            title: title.into(),
            x_label: x_label.into(),
            y_label: y_label.into(),
            layers: layers.into_iter().collect(),
            ..Panel::default()
        }
    }

    pub(crate) fn floating(self) -> Panel {
        Panel { floats: true, ..self }
    }
}

/// Panels in a grid, under one legend.
pub(crate) struct Figure {
    pub panels: Vec<Panel>,
    pub columns: usize,
    /// Of a panel, in pixels.
    pub height: f64,
}

impl Figure {
    pub(crate) fn single(panel: Panel, height: f64) -> Figure {
        Figure { panels: vec![panel], columns: 1, height }
    }

    pub(crate) fn grid(panels: impl IntoIterator<Item = Panel>, columns: usize) -> Figure {
        let panels: Vec<Panel> = panels.into_iter().collect();
        let columns = if columns > 3 { columns } else { columns.min(panels.len()).max(1) };
        Figure { panels, columns, height: [300.0, 250.0, 205.0, 125.0][columns.min(4) - 1] }
    }
}

/// A quantity's name with its unit, if it has one.
pub(crate) fn with_unit(name: &str, unit: &str) -> String {
    if unit.is_empty() { name.into() } else { format!("{name} ({unit})") }
}
