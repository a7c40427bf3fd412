//! Panels and layers that several kinds of report share.

use crate::engine::Sorted;
use crate::results::{Colour, Layer, Panel, Point, Shape, Table};

/// The status (Kobe) plot: stock over its limit across, fishing over its limit up.
pub(crate) fn kobe(
    track: &[Point],
    cloud: Vec<Point>,
    current: Point,
    x_label: &str,
    y_label: &str,
) -> Panel {
    let reach = |axis: fn(&Point) -> f64| {
        let of_cloud = Sorted::new(cloud.iter().map(axis).filter(|value| value.is_finite())).quantile(0.99);
        Some([
            0.0,
            1.05 * track
                .iter()
                .map(axis)
                .chain([of_cloud, axis(&current)])
                .filter(|value| value.is_finite())
                .fold(2.0, f64::max),
        ])
    };
    let (x_range, y_range, far) = (reach(|point| point.0), reach(|point| point.1), f64::INFINITY);
    let quadrant =
        |boxes: Vec<[Point; 2]>, colour: Colour| Layer::new(Shape::Boxes(boxes), colour).opacity(0.13);
    let mut layers = vec![
        quadrant(vec![[(0.0, 1.0), (1.0, far)]], Colour::VERMILION),
        quadrant(vec![[(0.0, 0.0), (1.0, 1.0)], [(1.0, 1.0), (far, far)]], Colour::YELLOW),
        quadrant(vec![[(1.0, 0.0), (far, 1.0)]], Colour::GREEN),
        Layer::new(Shape::Level(1.0), Colour::BLACK),
        Layer::new(Shape::Upright(1.0), Colour::BLACK),
    ];
    layers.extend((!cloud.is_empty()).then(|| {
        Layer::dots(cloud, 1.5, Colour::GREY).opacity(0.5).label("Uncertainty of the current status")
    }));
    layers.extend([
        Layer::line(track.iter().copied(), Colour::BLUE).label("Yearly track"),
        Layer::dots(track.first().copied(), 5.0, Colour::BLUE).broken().label("First year"),
        Layer::dots(track.last().copied(), 4.5, Colour::BLUE).label("Last year"),
        Layer::dots([current], 6.0, Colour::VERMILION).label("Current status"),
    ]);
    Panel { x_range, y_range, ..Panel::new("", x_label, y_label, layers) }
}

/// A column by year for each run that the `key` column names, up to 24. The first is the base, in black and on top.
pub(crate) fn overlay(series: &Table, key: &str, column: &str) -> Vec<Layer> {
    let lines = series.distinct(key).into_iter().take(25).enumerate().map(|(k, run)| {
        let points = series.with(key, run).map(|row| (row.number("year"), row.number(column))).collect();
        if k == 0 {
            Layer::new(Shape::Line(points), Colour::BLACK)
        } else {
            Layer::nth(k - 1, Shape::Line(points))
        }
        .label(run)
    });
    let mut layers: Vec<Layer> = lines.collect();
    layers.extend(layers.first().cloned());
    layers
}

/// The lines of an [`overlay`] of peels, each with a dot on its last year.
pub(crate) fn with_end_points(mut layers: Vec<Layer>) -> Vec<Layer> {
    let end = |layer: &Layer| {
        let last = layer.extent().into_iter().rfind(|point| point.1.is_finite());
        Layer::dots(last, 3.2, layer.colour).opacity(layer.opacity)
    };
    layers.extend(Vec::from_iter(layers.iter().map(end)));
    layers
}
