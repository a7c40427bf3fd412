//! Lays a figure out and draws it through plotters' SVG backend, which escapes all text.

use crate::results::{Colour, Figure, Layer, Panel, Point, Shape};
use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::{
    Circle, Color, DrawingArea, IntoDrawingArea, IntoFont, PathElement, Polygon, RGBColor, Rectangle,
    SVGBackend, Text,
};
use plotters::style::text_anchor::{HPos, Pos, VPos};
use plotters::style::{FontStyle, FontTransform};

const WIDTH: f64 = 840.0;
/// plotters counts in whole pixels, so it draws this much larger and the view scales it down.
const FINE: f64 = 10.0;
const FONT: f64 = 12.0;
/// A generous width of one character.
const CHARACTER: f64 = 0.6 * FONT;
const LEGEND_ROW: f64 = 17.0;

struct Canvas<'a>(DrawingArea<SVGBackend<'a>, Shift>);

fn fine((x, y): Point) -> (i32, i32) {
    ((x * FINE).round() as i32, (y * FINE).round() as i32)
}

fn paint(Colour(red, green, blue): Colour, opacity: f64) -> plotters::style::RGBAColor {
    RGBColor(red, green, blue).mix(opacity)
}

/// Text cut in its middle to fit a width, without control characters.
fn fitted(text: &str, width: f64) -> String {
    let characters: Vec<char> = text.chars().map(|c| if c.is_control() { ' ' } else { c }).collect();
    let half = ((width / (0.55 * FONT)) as usize / 2).max(2);
    match characters.len() > 2 * half {
        true => characters[..half - 1]
            .iter()
            .chain(&['\u{2026}'])
            .chain(&characters[characters.len() - half..])
            .collect(),
        false => characters.into_iter().collect(),
    }
}

fn text_width(text: &str) -> f64 {
    text.chars().count() as f64 * CHARACTER
}

// Drawing into a string cannot fail, so the results are dropped.
impl Canvas<'_> {
    fn path(&self, points: &[Point], colour: Colour, opacity: f64, width: f64, dashed: bool) {
        let (points, style) = (
            points.iter().copied().map(fine).collect::<Vec<_>>(),
            paint(colour, opacity).stroke_width((width * FINE) as u32),
        );
        let _ = match dashed {
            true => {
                self.0.draw(&DashedPathElement::new(points, (7.0 * FINE) as i32, (4.0 * FINE) as i32, style))
            }
            false => self.0.draw(&PathElement::new(points, style)),
        };
    }

    fn rectangle(&self, corners: [Point; 2], colour: Colour, opacity: f64) {
        let _ = self.0.draw(&Rectangle::new(corners.map(fine), paint(colour, opacity).filled()));
    }

    fn dot(&self, centre: Point, radius: f64, layer: &Layer) {
        let colour = paint(layer.colour, layer.opacity);
        let style = if layer.broken { colour.stroke_width((1.1 * FINE) as u32) } else { colour.filled() };
        let _ = self.0.draw(&Circle::new(fine(centre), (radius * FINE) as i32, style));
    }

    fn text(&self, text: &str, at: Point, side: HPos, style: FontStyle, turn: FontTransform) {
        // plotters divides a font's size by 1.24.
        let font = ("Helvetica, Arial, sans-serif", FONT * FINE * 1.24, style).into_font().transform(turn);
        let _ = self.0.draw(&Text::new(
            text,
            fine(at),
            font.color(&paint(Colour::BLACK, 1.0)).pos(Pos::new(side, VPos::Center)),
        ));
    }

    fn label(&self, text: &str, at: Point, side: HPos) {
        self.text(text, at, side, FontStyle::Normal, FontTransform::None);
    }

    fn legend(&self, entries: &[(Point, &Layer, String)], (left, top): Point) {
        for ((x, y), layer, label) in entries {
            let (x, y) = (left + x, top + y + 0.5 * LEGEND_ROW);
            match layer.shape {
                Shape::Dots(_) => self.dot((x + 10.0, y), 4.0, layer),
                Shape::Band(_) | Shape::Boxes(_) => {
                    self.rectangle([(x + 2.0, y - 5.0), (x + 18.0, y + 5.0)], layer.colour, layer.opacity)
                }
                _ => self.path(&[(x, y), (x + 20.0, y)], layer.colour, layer.opacity, 2.0, layer.broken),
            }
            self.label(label, (x + 25.0, y), HPos::Left);
        }
    }
}

/// Each distinct label with its place in rows of this width, and the height of them all.
fn legend<'a>(layers: impl Iterator<Item = &'a Layer>, width: f64) -> (Vec<(Point, &'a Layer, String)>, f64) {
    let (mut entries, mut x, mut y) = (Vec::<(Point, &Layer, String)>::new(), 0.0, 0.0);
    for layer in layers.filter(|layer| !layer.label.is_empty()) {
        if entries.iter().all(|(_, known, _)| known.label != layer.label) {
            let label = fitted(&layer.label, width - 40.0);
            let own = 36.0 + text_width(&label);
            if x > 0.0 && x + own > width {
                (x, y) = (0.0, y + LEGEND_ROW);
            }
            entries.push(((x, y), layer, label));
            x += own;
        }
    }
    let height = if entries.is_empty() { 0.0 } else { y + LEGEND_ROW + 2.0 };
    (entries, height)
}

/// A range of values with round ticks.
struct Scale {
    range: [f64; 2],
    ticks: Vec<(f64, String)>,
    /// The power of a thousand that the ticks are counted in.
    exponent: i32,
}

impl Scale {
    fn new(
        values: impl Iterator<Item = f64>,
        given: Option<[f64; 2]>,
        from_zero: bool,
        most_ticks: f64,
        whole: bool,
    ) -> Scale {
        let given = given.filter(|ends| ends.iter().all(|end| end.is_finite()));
        let finite = values.filter(|value| value.is_finite()).chain(from_zero.then_some(0.0));
        let [low, high] = given.unwrap_or_else(|| {
            finite.fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)])
        });
        let size = low.abs().max(high.abs());
        let [low, high] = match high - low {
            span if span.is_finite() && span > 1e-9 * size => [low, high],
            0.0 if whole => [low - 3.0, high + 3.0],
            span if span >= 0.0 && size > 0.0 && size < 1e300 => [low - 0.1 * size, high + 0.1 * size],
            _ => [0.0, 1.0],
        };
        let margin = if given.is_some() { 0.0 } else { 0.04 * (high - low) };
        let range = [if low == 0.0 && from_zero { 0.0 } else { low - margin }, high + margin];
        let rough = ((range[1] - range[0]) / most_ticks.max(2.5)).max(if whole { 1.0 } else { 0.0 });
        let decade = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0, 10.0]
            .map(|round| round * decade)
            .into_iter()
            .find(|&step| step >= rough * 0.999)
            .unwrap_or(rough);
        let exponent = if size >= 1e5 || (size < 1e-3 && size > 0.0) {
            (size.log10() / 3.0).floor() as i32 * 3
        } else {
            0
        };
        let unit = 10f64.powi(exponent);
        let decimals = (-(step / unit).log10() - 1e-9).ceil().max(0.0) as usize;
        let multiples = (range[0] / step - 1e-9).ceil() as i64..=(range[1] / step + 1e-9).floor() as i64;
        let ticks = multiples
            .take(50)
            .map(|k| (k as f64 * step, format!("{:.decimals$}", k as f64 * step / unit)))
            .collect();
        Scale { range, ticks, exponent }
    }

    /// Where a value lies, from 0 to 1.
    fn share(&self, value: f64) -> f64 {
        ((value - self.range[0]) / (self.range[1] - self.range[0])).clamp(0.0, 1.0)
    }

    fn title(&self, label: &str) -> String {
        match self.exponent {
            0 => label.into(),
            3 => format!("{label}, thousands"),
            6 => format!("{label}, millions"),
            exponent => format!("{label}, \u{d7} 1e{exponent}"),
        }
    }
}

impl Panel {
    fn draw(&self, canvas: &Canvas, (left, top): Point, (width, height): Point) {
        let points: Vec<Point> = self.layers.iter().flat_map(Layer::extent).collect();
        let is_whole = |label: &str| ["Year", "Age", "Round"].contains(&label);
        let title_height = if self.title.is_empty() { 6.0 } else { 22.0 };
        let (own_legend, legend_height) =
            legend(self.layers.iter().filter(|_| self.own_legend), width - 50.0);
        let (high, low) = (
            top + title_height + legend_height,
            top + height - if self.x_label.is_empty() { 22.0 } else { 40.0 },
        );
        let mut y = Scale::new(
            points.iter().map(|point| point.1),
            self.y_range,
            !self.floats,
            (low - high) / 28.0,
            is_whole(&self.y_label),
        );
        if !self.categories.is_empty() {
            let ticks = self
                .categories
                .iter()
                .enumerate()
                .map(|(k, name)| (k as f64, fitted(name, 0.35 * width)))
                .collect();
            y = Scale { range: [self.categories.len() as f64 - 0.4, -0.6], ticks, exponent: 0 };
        }
        let tick_width = y
            .ticks
            .iter()
            .map(|(_, label)| text_width(label))
            .fold(if self.y_label.is_empty() { 0.0 } else { 3.0 * CHARACTER }, f64::max);
        let (start, end) =
            (left + tick_width + if self.y_label.is_empty() { 10.0 } else { 28.0 }, left + width - 16.0);
        let x = Scale::new(
            points.iter().map(|point| point.0),
            self.x_range,
            false,
            (end - start) / 44.0,
            is_whole(&self.x_label),
        );
        let at = |(a, b): Point| (start + x.share(a) * (end - start), low - y.share(b) * (low - high));

        for (value, label) in &y.ticks {
            let level = at((0.0, *value)).1;
            canvas.path(&[(start, level), (end, level)], Colour::GREY, 0.2, 0.7, false);
            canvas.label(label, (start - 5.0, level), HPos::Right);
        }
        for (value, label) in &x.ticks {
            let place = at((*value, 0.0)).0;
            canvas.path(&[(place, low), (place, low + 4.0)], Colour::BLACK, 1.0, 0.8, false);
            canvas.label(label, (place, low + 13.0), HPos::Center);
        }
        self.layers.iter().for_each(|layer| layer.draw(canvas, &at));
        canvas.path(&[(start, high), (start, low), (end, low)], Colour::BLACK, 1.0, 0.8, false);
        canvas.legend(&own_legend, (start, top + title_height - 2.0));
        let labels = [(&self.title, 0), (&self.x_label, 1), (&self.y_label, 2)];
        for (text, which) in labels.into_iter().filter(|(text, _)| !text.is_empty()) {
            match which {
                0 => canvas.text(
                    &fitted(text, 0.92 * (left + width - start)),
                    (start, top + 11.0),
                    HPos::Left,
                    FontStyle::Bold,
                    FontTransform::None,
                ),
                1 => canvas.label(
                    &fitted(&x.title(text), width - 30.0),
                    (0.5 * (start + end), low + 29.0),
                    HPos::Center,
                ),
                _ => canvas.text(
                    &fitted(&y.title(text), height),
                    (left + 10.0, 0.5 * (high + low)),
                    HPos::Center,
                    FontStyle::Normal,
                    FontTransform::Rotate270,
                ),
            }
        }
    }
}

impl Layer {
    fn draw(&self, canvas: &Canvas, at: &impl Fn(Point) -> Point) {
        let known = |(x, y): &Point| !x.is_nan() && !y.is_nan();
        let stroke = |points: &[Point], width: f64| {
            for run in points.split(|point| !known(point)) {
                match run {
                    [] => {}
                    [alone] => canvas.dot(at(*alone), 2.0, self),
                    _ => canvas.path(
                        &run.iter().copied().map(at).collect::<Vec<_>>(),
                        self.colour,
                        self.opacity,
                        width,
                        self.broken,
                    ),
                }
            }
        };
        match &self.shape {
            Shape::Line(points) => stroke(points, 1.8),
            Shape::Level(y) => stroke(&[(f64::NEG_INFINITY, *y), (f64::INFINITY, *y)], 1.2),
            Shape::Upright(x) => stroke(&[(*x, f64::NEG_INFINITY), (*x, f64::INFINITY)], 1.2),
            Shape::Dots(dots) => dots
                .iter()
                .filter(|(point, radius)| known(point) && *radius > 0.0)
                .for_each(|&(point, radius)| canvas.dot(at(point), radius, self)),
            Shape::Whiskers(spans) => spans
                .iter()
                .filter(|span| !span.iter().any(|end| end.is_nan()))
                .for_each(|&[x, low, high]| stroke(&[(x, low), (x, high)], 1.0)),
            Shape::Boxes(boxes) => {
                boxes.iter().filter(|corners| corners.iter().all(known)).for_each(|&[a, b]| {
                    let (a, b) = (at(a), at(b));
                    canvas.rectangle(
                        [(a.0.min(b.0), a.1.min(b.1)), (a.0.max(b.0), a.1.max(b.1))],
                        self.colour,
                        self.opacity,
                    );
                })
            }
            Shape::Band(spans) => {
                for run in spans.split(|span| span.iter().any(|end| end.is_nan())).filter(|run| run.len() > 1)
                {
                    let outline = run
                        .iter()
                        .map(|&[x, low, _]| (x, low))
                        .chain(run.iter().rev().map(|&[x, _, high]| (x, high)));
                    let _ = canvas.0.draw(&Polygon::new(
                        outline.map(at).map(fine).collect::<Vec<_>>(),
                        paint(self.colour, self.opacity).filled(),
                    ));
                }
            }
        }
    }
}

impl Figure {
    /// None if there is no panel.
    pub(crate) fn to_svg(&self) -> Option<String> {
        self.panels.first()?;
        let shared = self.panels.iter().filter(|panel| !panel.own_legend).flat_map(|panel| &panel.layers);
        let (entries, legend_height) = legend(shared, WIDTH - 60.0);
        let height = legend_height + self.height * self.panels.len().div_ceil(self.columns) as f64;
        let (mut svg, size) = (String::new(), fine((WIDTH, height)));
        {
            let canvas =
                Canvas(SVGBackend::with_string(&mut svg, (size.0 as u32, size.1 as u32)).into_drawing_area());
            canvas.rectangle([(0.0, 0.0), (WIDTH, height)], Colour(255, 255, 255), 1.0);
            canvas.legend(&entries, (50.0, 2.0));
            let width = WIDTH / self.columns as f64;
            for (k, panel) in self.panels.iter().enumerate() {
                let corner = (
                    (k % self.columns) as f64 * width,
                    legend_height + (k / self.columns) as f64 * self.height,
                );
                panel.draw(&canvas, corner, (width, self.height));
            }
        }
        let drawn = format!("width=\"{}\" height=\"{}\"", size.0, size.1);
        Some(svg.replacen(
            &drawn,
            &format!("width=\"{WIDTH}\" height=\"{height}\" stroke-linejoin=\"round\""),
            1,
        ))
    }
}
