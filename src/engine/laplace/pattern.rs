//! How a sparse symmetric matrix is read from a few of its products with vectors.

/// Columns of one colour share no row, so one product with their sum gives them all.
pub(super) struct Pattern {
    pub colours: Vec<usize>,
    pub count: usize,
    /// Each entry of one triangle, as the row and the column that it is read at.
    pub entries: Vec<(usize, usize)>,
}

impl Pattern {
    /// A column that is nearly full gets a colour of its own, and by symmetry gives its row too.
    /// Otherwise every two columns would meet in that row.
    pub(super) fn new(neighbours: &[Vec<usize>]) -> Pattern {
        let size = neighbours.len();
        let is_full = |k: usize| neighbours[k].len() > 8 + 4 * size.isqrt();
        let (mut colours, mut count) = (vec![usize::MAX; size], 0);
        // The last column that each colour was barred for.
        let mut barred = vec![usize::MAX; size];
        for column in (0..size).filter(|&column| !is_full(column)) {
            let rows = neighbours[column].iter().filter(|&&row| !is_full(row));
            for &other in rows.flat_map(|&row| &neighbours[row]).filter(|&&other| colours[other] < size) {
                barred[colours[other]] = column;
            }
            colours[column] = (0..size).find(|&colour| barred[colour] != column).unwrap_or(0);
            count = count.max(colours[column] + 1);
        }
        for column in (0..size).filter(|&column| is_full(column)) {
            (colours[column], count) = (count, count + 1);
        }
        let lower = neighbours.iter().enumerate().flat_map(|(row, own)| {
            own.iter().filter(move |&&column| column <= row).map(move |&column| (row, column))
        });
        let entries =
            lower.map(|(row, column)| if is_full(row) { (column, row) } else { (row, column) }).collect();
        Pattern { colours, count, entries }
    }
}
