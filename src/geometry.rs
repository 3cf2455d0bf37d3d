//! Points, segments and polygons in the plane. A shape is its outline followed by its holes.

pub type Xy = [f64; 2];

pub fn distance(a: Xy, b: Xy) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

pub fn between(a: Xy, b: Xy, share: f64) -> Xy {
    [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])]
}

/// How far along the segment from `a` to `b` the point nearest to `point` lies, from 0 to 1.
pub fn projection(point: Xy, a: Xy, b: Xy) -> f64 {
    let along = (point[0] - a[0]) * (b[0] - a[0]) + (point[1] - a[1]) * (b[1] - a[1]);
    (along / ((b[0] - a[0]).powi(2) + (b[1] - a[1]).powi(2)).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}

pub fn distance_to_segment(point: Xy, a: Xy, b: Xy) -> f64 {
    distance(point, between(a, b, projection(point, a, b)))
}

/// How far along each of two segments their lines meet. Not finite if they are parallel.
pub fn meeting([a, b]: [Xy; 2], [c, d]: [Xy; 2]) -> [f64; 2] {
    let cross = |u: Xy, v: Xy| u[0] * v[1] - u[1] * v[0];
    let [first, second, gap] = [(a, b), (c, d), (a, c)].map(|(from, to)| [to[0] - from[0], to[1] - from[1]]);
    [cross(gap, second), cross(gap, first)].map(|area| area / cross(first, second))
}

pub fn edges(ring: &[Xy]) -> impl Iterator<Item = (Xy, Xy)> {
    ring.iter().copied().zip(ring.iter().copied().cycle().skip(1))
}

/// The lowest and highest value on each axis.
pub fn extent(points: impl IntoIterator<Item = Xy>) -> [Xy; 2] {
    let widen = |[lo, hi]: Xy, value: f64| [lo.min(value), hi.max(value)];
    points
        .into_iter()
        .fold([[f64::INFINITY, f64::NEG_INFINITY]; 2], |[x, y], point| [widen(x, point[0]), widen(y, point[1])])
}

/// Where the line with coordinate `1 − axis` at `level` crosses the shape's edges, sorted.
fn crossings(shape: &[Vec<Xy>], axis: usize, level: f64) -> Vec<f64> {
    let other = 1 - axis;
    let crossing = |(a, b): (Xy, Xy)| {
        ((a[other] > level) != (b[other] > level))
            .then(|| between(a, b, (level - a[other]) / (b[other] - a[other]))[axis])
    };
    let mut found: Vec<f64> = shape.iter().flat_map(|ring| edges(ring)).filter_map(crossing).collect();
    found.sort_by(f64::total_cmp);
    found
}

pub fn contains(shape: &[Vec<Xy>], point: Xy) -> bool {
    crossings(shape, 0, point[1]).iter().filter(|&&x| x > point[0]).count() % 2 == 1
}

/// The distance to the nearest edge.
pub fn clearance(shape: &[Vec<Xy>], point: Xy) -> f64 {
    shape
        .iter()
        .flat_map(|ring| edges(ring))
        .map(|(a, b)| distance_to_segment(point, a, b))
        .fold(f64::INFINITY, f64::min)
}

/// The middles of the shape's chords along `lines` lines each way, with their clearances, roomiest first.
pub fn inner_points(shape: &[Vec<Xy>], lines: usize) -> Vec<(Xy, f64)> {
    let (bounds, mut found) = (extent(shape.iter().flatten().copied()), Vec::new());
    for (axis, line) in [0, 1].into_iter().flat_map(|axis| (0..lines).map(move |line| (axis, line))) {
        let [lo, hi] = bounds[1 - axis];
        let level = lo + (hi - lo) * (line as f64 + 0.4931) / lines as f64;
        for chord in crossings(shape, axis, level).chunks_exact(2) {
            let middle = 0.5 * (chord[0] + chord[1]);
            let point = if axis == 0 { [middle, level] } else { [level, middle] };
            found.push((point, clearance(shape, point)));
        }
    }
    found.sort_by(|a, b| b.1.total_cmp(&a.1));
    found
}

/// The part of a ring inside a window (Sutherland-Hodgman).
pub fn clip_ring(ring: &[Xy], window: [Xy; 2]) -> Vec<Xy> {
    let sides = [(0, window[0][0], 1.0), (0, window[0][1], -1.0), (1, window[1][0], 1.0), (1, window[1][1], -1.0)];
    sides.into_iter().fold(ring.to_vec(), |ring, (axis, level, sign)| {
        let is_inside = |point: Xy| sign * (point[axis] - level) >= 0.0;
        let cut = |a: Xy, b: Xy| {
            (is_inside(a) != is_inside(b)).then(|| between(a, b, (level - a[axis]) / (b[axis] - a[axis])))
        };
        edges(&ring).flat_map(|(a, b)| is_inside(a).then_some(a).into_iter().chain(cut(a, b))).collect()
    })
}

/// The pieces of a line inside a window (Liang-Barsky). It also breaks at points that are not finite.
pub fn clip_line(line: &[Xy], window: [Xy; 2]) -> Vec<Vec<Xy>> {
    let (mut pieces, mut is_open) = (Vec::<Vec<Xy>>::new(), false);
    for pair in line.windows(2) {
        let (a, b, mut shares) = (pair[0], pair[1], [0.0_f64, 1.0]);
        for axis in 0..2 {
            let [enter, leave] = window[axis].map(|level| (level - a[axis]) / (b[axis] - a[axis]));
            shares = [shares[0].max(enter.min(leave)), shares[1].min(enter.max(leave))];
        }
        let is_visible = shares[0] <= shares[1] && (a[0] + a[1] + b[0] + b[1]).is_finite();
        if is_visible && !(is_open && shares[0] == 0.0) {
            pieces.push(vec![between(a, b, shares[0])]);
        }
        if let Some(piece) = pieces.last_mut().filter(|_| is_visible) {
            piece.push(between(a, b, shares[1]));
        }
        is_open = is_visible && shares[1] == 1.0;
    }
    pieces
}

/// The line without the points that lie within `tolerance` of it (Douglas-Peucker).
pub fn simplified(line: &[Xy], tolerance: f64) -> Vec<Xy> {
    // Short stretches keep the work linear on a line that winds many times.
    const STRETCH: usize = 256;
    let mut keep: Vec<bool> = (0..line.len()).map(|k| k % STRETCH == 0 || k + 1 == line.len()).collect();
    let mut pending: Vec<(usize, usize)> =
        (0..line.len()).step_by(STRETCH).map(|first| (first, (first + STRETCH).min(line.len() - 1))).collect();
    while let Some((first, last)) = pending.pop() {
        let strays = (first + 1..last).map(|k| (k, distance_to_segment(line[k], line[first], line[last])));
        if let Some((k, _)) = strays.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|furthest| furthest.1 > tolerance) {
            keep[k] = true;
            pending.extend([(first, k), (k, last)]);
        }
    }
    line.iter().zip(keep).filter(|(_, keep)| *keep).map(|(&point, _)| point).collect()
}

/// The area inside the outline and outside the holes.
pub fn area(shape: &[Vec<Xy>]) -> f64 {
    let enclosed = |ring: &Vec<Xy>| 0.5 * edges(ring).map(|(a, b)| a[0] * b[1] - a[1] * b[0]).sum::<f64>().abs();
    shape.iter().enumerate().map(|(k, ring)| if k == 0 { enclosed(ring) } else { -enclosed(ring) }).sum()
}

/// The pairs (i, j) with i < j whose segments' bounding boxes overlap, once each is grown by its `margin`.
pub fn overlapping_pairs(segments: &[[Xy; 2]], margin: impl Fn(usize) -> f64) -> Vec<(usize, usize)> {
    let mut boxes: Vec<([Xy; 2], usize)> = segments
        .iter()
        .enumerate()
        .map(|(k, &ends)| (extent(ends).map(|[lo, hi]| [lo - margin(k), hi + margin(k)]), k))
        .collect();
    boxes.sort_by(|a, b| a.0[0][0].total_cmp(&b.0[0][0]));
    let mut pairs = Vec::new();
    for (at, &([x, y], i)) in boxes.iter().enumerate() {
        let later = boxes[at + 1..].iter().take_while(|([other_x, _], _)| other_x[0] <= x[1]);
        pairs.extend(
            later
                .filter(|([_, other_y], _)| other_y[0] <= y[1] && y[0] <= other_y[1])
                .map(|&(_, j)| (i.min(j), i.max(j))),
        );
    }
    pairs
}
