//! Fixed sequences that stand in for random numbers, so that every run gives the same bytes.

/// A number in (0, 1) with no relation to those of other keys (the SplitMix64 hash).
pub fn scattered(key: usize) -> f64 {
    let mut bits = (key as u64).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (((bits ^ (bits >> 31)) >> 12) as f64 + 0.5) / (1u64 << 52) as f64
}

/// One coordinate of the `index`-th point of a sequence that fills the unit cube evenly.
pub fn spread(index: usize, axis: usize) -> f64 {
    const PRIMES: [f64; 8] = [2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 19.0, 23.0];
    match PRIMES.get(axis) {
        Some(prime) => (scattered(axis) + index as f64 * prime.sqrt()).fract(),
        None => scattered((index << 20) + axis),
    }
}
